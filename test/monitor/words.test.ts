// What a rollout says, with none, one and many, and in each state.
import { waitInWords } from '../../src/monitor/rollouts/words';
import { advance, advanceUntil } from '../support/clock';
import { codesOf } from '../support/flags';
import { saying } from './shop';
import { HOUR, inside, outside, site } from './site';

const PAY = '/pay/:order';

async function rolloutWith(settings, options) {
  const it = await site(options);
  await it.monitor.startRollout('checkout', { steps: [50, 100], ...settings });
  return it;
}

describe('a step that lacks visitors', () => {
  it.each([
    [0, { visitors: 1 }, 'The 1 visitor that this step needs has not come yet.'],
    [0, { visitors: 1, goal: PAY }, `The 1 visitor that this step needs has not reached ${PAY}.`],
    [0, { visitors: 3, goal: PAY }, `: 0 of the 3 that this step needs have reached ${PAY}.`],
    [1, { visitors: 3, goal: PAY }, `: 1 of the 3 that this step needs has reached ${PAY}.`],
    [2, { visitors: 3, goal: PAY }, `: 2 of the 3 that this step needs have reached ${PAY}.`],
    [1, { visitors: 10_000 }, 'Not enough visitors yet: 1 of the 10,000 that this step needs.'],
  ])('counts %i of %j', async (count, settings, sentence) => {
    const { visit, reaches } = await rolloutWith(settings);
    await visit(inside(50, count));
    await reaches({ reason: expect.stringContaining(sentence) });
  });

  it('does not advise fewer visitors than one', async () => {
    const { visit, reaches, features } = await rolloutWith({ visitors: 1 });
    await visit(outside(50, 2));
    await visit(outside(50, 2), 'status=500');
    await reaches({ outside: 2 });
    advance(24 * HOUR);
    await advanceUntil(() => expect(codesOf(features)).toEqual(['ROLLOUT_STALLED']));
    expect(features.problems[0].message).toContain('start it again with a larger step. It keeps');
  });
});

// A monitor acts within a moment of this, so a running one is seldom seen to say it.
it.each([
  [[50, 100], 'It is about to take the next step.'],
  [[5, 50], 'It is about to finish.'],
])('a rollout of %j that has all it needs at 50%% says what follows', (steps, sentence) => {
  expect(waitInWords({ steps, percentage: 50, visitors: 1 }, 0, { visitors: 1 })).toBe(sentence);
});

describe('errors', () => {
  it.each([
    [0, 0, 'Nobody has hit an error.'],
    [0, 1, '1 person hit an error, but did not have “New checkout”.'],
    [0, 2, '2 people hit an error, but none had “New checkout”.'],
    [1, 0, `The 1 person who hit an error had “New checkout”, on GET ${PAY}.`],
    [1, 1, `1 of the 2 people who hit an error had “New checkout”, on GET ${PAY}.`],
    [2, 1, `2 of the 3 people who hit an error had “New checkout”, all on GET ${PAY}.`],
  ])('of %i with the flag and %i without are counted', async (within, without, sentence) => {
    const { visit, reaches } = await rolloutWith();
    await visit([...outside(50, without), ...inside(50, within)], 'status=500');
    await reaches({ reason: expect.stringContaining(sentence) });
  });

  it('on no route are not said to be several', async () => {
    const setUp = (app) => app.use('/odd', (req, res) => res.status(500).json([...req.features]));
    const { visit, reaches } = await rolloutWith({}, { setUp });
    await visit(inside(50, 1), '', { path: '/odd' });
    await reaches(saying('had “New checkout”, on a GET request that reached no route\\.'));
  });

  it('that take back a large share do not call it small', async () => {
    const { visit, reaches } = await rolloutWith();
    await visit(outside(50, 30));
    await visit(inside(50, 30), 'status=500');
    await reaches({ state: 'rolled-back', ...saying('It was on for 50% of visitors') });
  });
});

it('does not say that nobody has reached a goal that some reached earlier', async () => {
  const { visit, reaches } = await rolloutWith({ goal: PAY });
  await visit(inside(50, 6));
  await reaches(saying('6 people with “New checkout” have reached'));
  advance(1000);
  await visit(outside(50, 60));
  await reaches({
    state: 'rolled-back',
    ...saying(`^Nobody with .* has reached ${PAY} lately, where \\d+ would have`),
  });
});

describe('a reason does not begin with the state, which pages print before it', () => {
  it.each([
    ['pauseRollout', { author: 'admin' }, 'admin asked for this.'],
    ['pauseRollout', { comment: 'Lunch' }, 'Someone asked for this: Lunch'],
    ['stopRollout', { author: 'ann', comment: 'Enough' }, 'ann asked for this: Enough'],
    ['stopRollout', {}, 'Someone asked for this.'],
  ])('after %s with %j', async (order, options, reason) => {
    const { monitor } = await rolloutWith();
    expect(await monitor[order]('checkout', options)).toMatchObject({ reason });
  });
});

it('names the state in plain words when it refuses an order', async () => {
  const { visit, reaches, monitor } = await rolloutWith({ steps: [5, 100] });
  await visit(outside(5, 8));
  await visit(inside(5, 8), 'status=500');
  await reaches({ state: 'rolled-back' });
  await expect(monitor.pauseRollout('checkout')).rejects.toThrow('the latest is rolled back.');
});
