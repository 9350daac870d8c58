// A rollout stays on guard while the config file, the processes and the release change around it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileStore, memoryStore } from 'express-features';
import { advance, advanceUntil } from '../support/clock';
import { eventually, tempFile, tempFolder } from '../support/flags';
import { frozenFileStore, upgradedSite } from '../support/frozen-releases';
import { describeOnServer, startScript } from '../support/stores';
import { browser, GOAL, saying, shop, shopAt } from './shop';
import { HOUR, inside, site, slowIt } from './site';

const pay = (_req, res) => res.sendStatus(500);

it.each(['admin', 'enabled'])('is still guarded after the file is edited to %s', async (rule) => {
  const config = tempFile('features: { checkout: { filter: admin, title: Old } }');
  const { customers, reaches, features } = await shopAt(25, { config, pay });
  const changed = jest.fn();
  features.on('change', changed);
  writeFileSync(config, `features: { checkout: { filter: ${rule}, title: Edited } }`);
  await advanceUntil(() => expect(changed).toHaveBeenCalled());
  await customers(56);
  await reaches({ state: 'rolled-back' });
  const has = (context) => features.evaluate(context).has('checkout');
  expect(has({ user: { id: 1, isAdmin: true } })).toBe(true);
  expect(inside(25, 5).some((user) => has({ user }))).toBe(false);
});

it('is left alone by the idle side of a deploy, which has it locked, or has no such flag', async () => {
  const store = memoryStore();
  const idle = [
    await shop({ store, flags: { checkout: { filter: 'disabled', locked: true } } }),
    await shop({ store, flags: {} }),
  ];
  const live = await shopAt(25, { store }, { steps: [25, 50, 100], visitors: 3 });
  await live.customers(30);
  advance(HOUR);
  await live.reaches({ state: 'running', percentage: 50 });
  expect(idle.flatMap(({ events }) => events)).toEqual([]);
});

slowIt(
  'takes back a flag that crashes the process, by its goal',
  async () => {
    const path = join(tempFolder(), 'store.json');
    const { monitor, features, reaches } = await shop({ store: fileStore(path) });
    await monitor.startRollout('checkout', { steps: [25, 100], goal: GOAL });
    const hasIt = (number) => features.evaluate({ visitorId: `v${number}` }).has('checkout');
    const numbers = [...Array(100).keys()];
    const others = numbers.filter((number) => !hasIt(number));
    async function buy({ message: { url } }, number) {
      const { open } = browser(number);
      await open(url + (await open(`${url}/checkout`)).text, 'POST');
    }

    const first = await startScript('shop-process', [path, 'crashes']);
    for (const number of others.slice(0, 24)) await buy(first, number);
    await reaches({ state: 'running', ...saying('where 8 would have') });
    await expect(buy(first, numbers.find(hasIt))).rejects.toThrow();
    await first.exited;

    const second = await startScript('shop-process', [path, 'crashes']);
    for (const number of others.slice(24, 48)) await buy(second, number);
    await reaches({ state: 'rolled-back', ...saying(/^Nobody with .* reached/) });
  },
  60_000,
);

for (const [kind, bug, ending, form] of [
  ['Redis', 'works', { state: 'done', percentage: 100 }, 'new'],
  ['PostgreSQL', 'throws', { state: 'rolled-back', routes: ['/pay'] }, 'old'],
]) {
  describeOnServer(kind, 'a rollout across two processes', (server) => {
    it(`whose form ${bug} ends as it should, in both`, async () => {
      const { monitor } = await shop({ store: server.store() });
      const started = [1, 2].map(() => startScript('shop-process', [server.url, bug]));
      const urls = (await Promise.all(started)).map(({ message }) => message.url);
      await monitor.startRollout('checkout', { steps: [25, 100], every: 2, visitors: 10 });
      // So that every decision is made by the two processes.
      await monitor.close();
      let number = 0;
      async function formAt(url, otherUrl) {
        const { open } = browser(number++);
        const { text } = await open(`${url}/checkout`);
        await open(otherUrl + text, 'POST');
        return text === '/pay?new' ? 'new' : 'old';
      }
      await eventually(async () => {
        await formAt(...urls.reverse());
        expect(await monitor.rollout('checkout')).toMatchObject(ending);
      }, 60_000);
      await eventually(async () => {
        for (let turn = 0; turn < 20; turn++) expect(await formAt(...urls.reverse())).toBe(form);
      });
    }, 90_000);
  });
}

describe('a rollout that an earlier release stored', () => {
  it.each(['0.2', '0.3'])(
    'keeps its votes from %s through a pause, until a kill',
    async (release) => {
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
    },
  );

  // Both flags were at 10% in the file. 0.2 paused their rollouts at 25% for slowness, and one was resumed.
  it.each(['paused', 'resumed'])('goes back to where it began, if 0.2 %s it', async (name) => {
    const share = { filter: 'percentage', percentage: 10 };
    const { monitor, features, visit, passTime } = await site({
      store: frozenFileStore('0.2-slowness'),
      flags: { paused: share, resumed: share, checkout: 'disabled' },
      setUp: (app) =>
        app.get('/', (req, res) => res.sendStatus(req.features.has(name) ? 500 : 200)),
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
});
