import { createPreviewLink } from 'express-features';
import { MORE_TROUBLE, testVotes } from '../../src/monitor/evidence/e-value';
import { SlowThresholds } from '../../src/monitor/requests/slow-thresholds';
import { advance, advanceUntil } from '../support/clock';
import { browser, fail, shopAt } from './shop';
import { FLAGS, HOUR, inside, outside, site } from './site';

const STAFF = { filter: 'usergroup', usergroup: ['staff'] };
const EUROPE = { filter: 'attribute', name: 'country', in: ['DE'] };
const share = (percentage, more) => ({ filter: 'percentage', percentage, ...more });
const any = (...of) => ({ filter: 'any', of });
const all = (...of) => ({ filter: 'all', of });
const saying = (text) => ({ reason: expect.stringContaining(text) });

/** A rollout at 5%, on a site that has had ordinary visitors outside it. */
async function at5(options, settings) {
  const it = await site(options);
  await it.monitor.startRollout('checkout', { steps: [5, 50, 100], ...settings });
  await it.visit(outside(5, 8));
  return it;
}

it.each([
  ['6 inside', 0.05, [6], 13_700],
  ['9 inside', 0.25, [9], 1633],
  ['40 outside, after 12 inside', 0.05, [0, 40, 12], 52.84],
  ['6 inside, after 99 outside', 0.05, [6, 99], 137],
])('weighs the failures of %s, at a share of %d', (_what, share, runs, expected) => {
  const limit = share * 100_000;
  const votes = runs.flatMap((length, at) =>
    Array(length).fill({ limit, position: (at % 2) * limit }),
  );
  expect(testVotes(votes, MORE_TROUBLE).eValue / expected).toBeCloseTo(1, 2);
});

it("calls the slowest twentieth of a route's requests slow, and none under 100 ms", () => {
  const thresholds = new SlowThresholds();
  const slow = (route, scale) =>
    Array.from({ length: 10_000 }, (_, n) => thresholds.isSlow(route, ((n * 37) % 100) * scale))
      .slice(2000)
      .filter(Boolean).length / 8000;
  expect(slow('/report', 20)).toBeCloseTo(0.05, 2);
  expect(slow('/', 1)).toBe(0);
});

describe('starting', () => {
  it.each([
    ['disabled', {}, share(1)],
    [STAFF, {}, any(STAFF, share(1))],
    [STAFF, { of: EUROPE, by: 'user' }, any(STAFF, all(EUROPE, share(1, { by: 'user' })))],
    [all(EUROPE, share(10, { seed: 's' })), {}, all(EUROPE, share(25, { seed: 's' }))],
    [any(all(EUROPE, share(60)), share(5)), {}, any(all(EUROPE, share(60)), share(25))],
    [share(10), { by: 'user' }, any(share(10), share(1, { by: 'user' }))],
    [share(60), {}, share(60)],
  ])('from %j with %j keeps whoever has the flag', async (checkout, options, rule) => {
    const { monitor, features, events } = await site({ flags: { checkout } });
    const rollout = await monitor.startRollout('checkout', { author: 'ann', ...options });
    expect(await features.history()).toMatchObject([{ after: rule, author: 'ann' }]);
    expect([Object.keys(rollout).sort().join(), events]).toEqual([
      'goal,inside,name,outside,percentage,reason,routes,since,state,steps',
      [rollout],
    ]);
  });

  it.each([
    [STAFF, { steps: [5, 5] }, 'rising percentages'],
    [STAFF, { steps: [100] }, 'a step below 100%'],
    [STAFF, { every: '500ms' }, '"every" must be'],
    [STAFF, { visitor: 3 }, 'Did you mean "visitors"'],
    [STAFF, { of: share(5) }, 'with no percentage'],
    [STAFF, { of: { filter: 'segment', segment: 'none' } }, '"none"'],
    [STAFF, { revision: 3 }, 'revision'],
    ['enabled', {}, 'at 100% already'],
    [[all(EUROPE, share(1)), all(STAFF, share(1))], {}, 'several percentages'],
    [{ ...STAFF, locked: true }, {}, 'locked'],
  ])('from %j with %j is refused', async (checkout, options, message) => {
    const { monitor, features } = await site({ flags: { checkout } });
    await expect(monitor.startRollout('checkout', options)).rejects.toThrow(message);
    expect([await monitor.rollout('checkout'), await features.history()]).toEqual([null, []]);
  });
});

describe('a rollout', () => {
  it('waits for both its time and its visitors, and ends at its last step', async () => {
    const { visit, reaches, monitor, features } = await at5({}, { steps: [5, 50], visitors: 2 });
    await visit(inside(5, 2));
    await reaches({
      percentage: 5,
      reason: expect.stringMatching(/^This step lasts at least (60 minutes|1 hour) more/),
    });
    await expect(monitor.startRollout('checkout')).rejects.toThrow('has a rollout that is running');
    advance(HOUR);
    await reaches({ percentage: 50 });
    advance(HOUR);
    await visit([...inside(50, 1), ...inside(50, 1), ...outside(50, 3, { groups: ['staff'] })]);
    await reaches({ state: 'running', ...saying('Not enough visitors yet: 1 of the 2') });
    await visit(inside(50, 2));
    await reaches({ state: 'done', percentage: 50 });
    expect(await features.history()).toHaveLength(2);
  });

  it('is rolled back to the override from before, with the evidence in words', async () => {
    const { visit, reaches, monitor, features, events } = await site({
      options: { failed: (_req, res) => res.statusCode === 422 },
    });
    await features.set('checkout', { filter: 'admin', except: EUROPE });
    await monitor.startRollout('checkout', { steps: [5, 100] });
    await visit(outside(5, 60), 'status=500');
    await visit(outside(5, 2), 'status=422');
    await visit(inside(5, 9), 'status=422');
    await reaches({ state: 'rolled-back' });
    expect(events.at(-1).reason).toMatch(
      /^\d of the \d+ people who hit an error had “New checkout”, all on GET \/pay\/:order\. It was on for only 5%/,
    );
    expect((await features.history())[0].after).toEqual({ filter: 'admin', except: EUROPE });
  });

  it('counts no failure that is shared, repeated, or not up to the percentage', async () => {
    const except = { filter: 'usergroup', usergroup: ['out'] };
    const it = await at5(
      { flags: { checkout: { ...FLAGS.checkout, except } } },
      { of: 'loggedin' },
    );
    const token = createPreviewLink(it.features, 'checkout', { secret: 'one', expiresIn: 60 })
      .split('/')
      .pop();
    const [many, fail] = [inside(5, 12), 'status=500'];
    // So that the page is not taken for a new one, which those inside alone come to.
    await it.visit(outside(5, 150));
    await it.visit(inside(5, 12, { groups: ['staff'] }), fail);
    await it.visit(outside(5, 12, { groups: ['out'] }), fail);
    await it.visit(many, fail, { headers: { Cookie: `features_link=${token}` } });
    await it.visit([...Array(12).fill(inside(5, 25)[24]), ...outside(5, 3)], fail);
    await it.reaches({ state: 'running', ...saying('1 of the 4 people') });
  });

  it('gives anonymous visitors one vote for each address', async () => {
    const it = await at5();
    await it.visit(outside(5, 60));
    const ids = [...Array(600).keys()].filter((id) =>
      it.features.evaluate({ visitorId: `v${id}` }).has('checkout'),
    );
    for (const [index, id] of ids.entries()) {
      const headers = { 'X-Forwarded-For': index % 2 ? '198.19.0.1' : `2001:db8::${index}` };
      await browser(id, { headers }).open(`${it.url}/pay/1?status=500`);
    }
    await it.visit(outside(5, 1), 'status=500');
    await it.reaches({ state: 'running', inside: 2, outside: 1 });
  });

  it('gives signed-in people in one office a vote each', async () => {
    const { visit, reaches } = await at5();
    await visit(outside(5, 60));
    await visit(inside(5, 6), 'status=500', { address: '198.19.0.1' });
    await reaches({ state: 'rolled-back' });
  });

  it.each([1, 8])('counts by visitor when everyone comes from %i addresses', async (count) => {
    const { url, reaches } = await shopAt(25, { pay: fail });
    for (let number = 0; number < 100; number++) {
      const { open } = browser(number, {
        headers: { 'X-Forwarded-For': `198.19.0.${number % count}` },
      });
      await open(url + (await open(`${url}/checkout`)).text, 'POST');
    }
    await reaches({ state: 'rolled-back' });
  });

  it("sets a new page's errors against those that others hit anywhere", async () => {
    const { monitor, visit, reaches } = await site();
    await monitor.startRollout('checkout', { steps: [25, 100] });
    const [visitors, path] = [inside(25, 200), '/new'];
    await visit(visitors, '', { path });
    for (const [index, user] of visitors.slice(0, 10).entries()) {
      await visit([user], 'status=500', { path });
      await visit(outside(25, 30).slice(index * 3, index * 3 + 3), 'status=500');
    }
    await visit(visitors.slice(0, 1), '', { path });
    await reaches({ state: 'running', inside: 10, outside: 30 });
    await visit(visitors.slice(10, 40), 'status=500', { path });
    await reaches({ state: 'rolled-back', routes: [path] });
  });

  it('pauses for a new page whose responses break off', async () => {
    const { visit, reaches } = await at5();
    await visit(inside(5, 6), '', { path: '/new' });
    await visit(inside(5, 6), 'drop', { path: '/new' });
    await reaches({
      state: 'paused',
      ...saying('hung or broke off had “New checkout”, all on GET /new'),
    });
  });

  it('waits for the evidence at a large share, where 20 failing visitors are too few', async () => {
    const { monitor, visit, reaches, passTime } = await site({ flags: { checkout: share(75) } });
    await monitor.startRollout('checkout');
    await visit(outside(75, 8));
    await visit(inside(75, 22), 'status=500');
    await reaches({ inside: 22 });
    await passTime(HOUR);
    await reaches({ state: 'running', percentage: 75, ...saying('waits for more evidence') });
    await visit(inside(75, 60), 'status=500');
    await reaches({
      state: 'rolled-back',
      ...saying('The 75% who had it before the rollout still'),
    });
  });

  it('does not take a page for new because its first few visitors were inside', async () => {
    const { monitor, visit, reaches } = await site({ flags: { checkout: share(75) } });
    await monitor.startRollout('checkout');
    await visit(inside(75, 9), 'status=500');
    await reaches({ inside: 9 });
    await visit(outside(75, 3), 'status=500');
    await reaches({ state: 'running', inside: 9, outside: 3 });
  });

  it('pauses for slowness, goes on when resumed, and can be rolled back while paused', async () => {
    const { monitor, visit, reaches, events } = await at5({}, { visitors: 6 });
    await expect(monitor.resumeRollout('checkout')).rejects.toThrow('the latest is running');
    await visit(inside(5, 15), 'drop');
    await reaches({ state: 'paused', ...saying('unfinished response') });
    advance(HOUR);
    await monitor.resumeRollout('checkout', { author: 'ann' });
    await reaches({ state: 'running', percentage: 50 });
    await visit(outside(50, 8));
    await visit(inside(50, 40), 'drop');
    await reaches({ state: 'paused' });
    await visit(inside(50, 25), 'status=500');
    await reaches({ state: 'rolled-back' });
    expect(events.map(({ state, percentage }) => `${state} ${percentage}`).join()).toBe(
      'running 5,paused 5,running 5,running 50,paused 50,rolled-back 50',
    );
  });

  it('has every order in the history, with its author and reason', async () => {
    const { monitor, features, visit, reaches } = await at5({}, { author: 'ann', comment: 'Go' });
    await monitor.pauseRollout('checkout', { author: 'bob', comment: 'Lunch' });
    await monitor.resumeRollout('checkout', { author: 'cat', comment: 'Back' });
    await visit(inside(5, 8), 'drop');
    await reaches({ state: 'paused' });
    await monitor.stopRollout('checkout', { author: 'dan', comment: 'Enough' });
    const history = (await features.history()).reverse();
    expect(
      history.map(({ rollout, author, comment }) => [rollout.action, author, comment]),
    ).toEqual([
      ['start', 'ann', 'Go'],
      ['pause', 'bob', 'Lunch'],
      ['resume', 'cat', 'Back'],
      ['pause', 'monitor', expect.stringContaining('unfinished response')],
      ['stop', 'dan', 'Enough'],
    ]);
    expect(history.map(({ after }) => after)).toEqual(history.map(() => history[0].after));
  });

  it.each([
    [
      'stopRollout',
      (it) => it.monitor.stopRollout('checkout', { author: 'ann', comment: 'Enough' }),
      'ann asked for this: Enough',
    ],
    ['a kill', (it) => it.features.set('checkout', 'disabled'), 'The flag was changed.'],
  ])('changes nothing more after %s', async (_what, stop, reason) => {
    const it = await at5({}, { visitors: 1 });
    await it.visit(inside(5, 1));
    await stop(it);
    const history = await it.features.history();
    advance(HOUR);
    await it.visit(inside(5, 9), 'status=500');
    await advanceUntil(() => expect(it.events.at(-1)).toMatchObject({ state: 'stopped', reason }));
    await it.features.close();
    expect([it.events.length, it.features.revisionOf('checkout')]).toEqual([2, history.length]);
  });
});
