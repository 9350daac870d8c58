// A rollout that an earlier release left running goes on. The fixtures are never regenerated.
import { advanceUntil } from '../support/clock';
import { frozenFileStore, upgradedSite } from '../support/frozen-releases';
import { site } from './site';

it.each(['0.2', '0.3'])('keeps the votes of %s through a pause, until a kill', async (release) => {
  const { monitor, features } = await upgradedSite(release);
  const states = [];
  features.on('rollout', ({ state }) => states.push(state));
  await monitor.pauseRollout('basket');
  await monitor.resumeRollout('basket');
  expect(await monitor.rollout('basket')).toMatchObject({
    state: 'running',
    percentage: 25,
    goal: null,
    inside: 2,
    outside: 3,
  });

  await features.set('basket', 'disabled');
  await advanceUntil(() => expect(states).toEqual(['paused', 'running', 'stopped']));
  await monitor.startRollout('basket', { steps: [5, 100] });
  expect(await monitor.rollout('basket')).toMatchObject({ percentage: 5, inside: 0 });
  expect(features.problems).toEqual([]);
});

// Both flags were at 10% in the file. 0.2 paused their rollouts at 25% for slowness, and one was resumed.
it.each(['paused', 'resumed'])('takes a %s rollout of 0.2 back to where it began', async (name) => {
  const share = { filter: 'percentage', percentage: 10 };
  const { monitor, features, visit, passTime } = await site({
    store: frozenFileStore('0.2-slowness'),
    flags: { paused: share, resumed: share, checkout: 'disabled' },
    setUp: (app) => app.get('/', (req, res) => res.sendStatus(req.features.has(name) ? 500 : 200)),
  });
  if (name === 'paused') await monitor.resumeRollout(name);
  await passTime(1000);
  expect((await monitor.rollout(name)).state).toBe('running');

  await visit(
    Array.from({ length: 70 }, (_, id) => ({ id })),
    '',
    { path: '/' },
  );
  await advanceUntil(async () => expect((await monitor.rollout(name)).state).toBe('rolled-back'));
  expect((await monitor.rollout(name)).reason).toContain('The 10% who had it before');
  expect(await features.history({ name, limit: 1 })).toMatchObject([{ after: null }]);
});
