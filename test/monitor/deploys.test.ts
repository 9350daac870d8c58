// A rollout stays on guard while the config file, the processes and the release change around it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import { fileStore, memoryStore } from 'express-features';
import { listen, logInFromHeader } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { eventually, tempFile, tempFolder } from '../support/flags';
import { describeInHistory, secondReleaseApi } from '../support/fleet/releases';
import { describeOnServer, startScript } from '../support/stores';
import { browser, GOAL, shop, shopAt } from './shop';
import { FLAGS, inside, outside, site } from './site';

const pay = (_req, res) => res.sendStatus(500);
const newStorePath = () => join(tempFolder(), 'store.json');

it.each(['admin', 'enabled'])('is still guarded after the file is edited to %s', async (rule) => {
  const config = tempFile('features: { checkout: { filter: admin, title: Old } }');
  const { customers, reaches, features } = await shopAt(25, { config, pay });
  const reloaded = new Promise((resolve) => features.on('change', resolve));
  writeFileSync(config, `features: { checkout: { filter: ${rule}, title: Edited } }`);
  await reloaded;
  await customers(80);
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
  const live = await shopAt(25, { store }, { steps: [25, 50, 100], every: 1, visitors: 3 });
  await live.customers(30);
  await live.reaches({ state: 'running', percentage: 50 });
  expect(idle.flatMap(({ events }) => events)).toEqual([]);
});

it('takes back a flag that crashes the process, by its goal', async () => {
  const path = newStorePath();
  const { monitor, features, reaches } = await shop({ store: fileStore(path) });
  await monitor.startRollout('checkout', { steps: [25, 100], goal: GOAL });
  let [server, crashes] = [await startScript('shop-process', [path, 'crashes']), 0];
  for (let number = 0; number < 200 && (await features.history()).length === 1; number++) {
    const [{ open }, { url }] = [browser(number), server.message];
    const { text } = await open(`${url}/checkout`);
    // People take a while to fill in a form. What is not stored by the crash is lost.
    if (text === '/pay?new') await sleep(1100);
    if (await open(url + text, 'POST').catch(() => false)) continue;
    await server.exited;
    [server, crashes] = [await startScript('shop-process', [path, 'crashes']), crashes + 1];
  }
  await reaches({ state: 'rolled-back', reason: expect.stringMatching(/^Nobody with .* reached/) });
  expect(crashes).toBeGreaterThan(0);
}, 120_000);

for (const kind of ['Redis', 'PostgreSQL']) {
  describeOnServer(kind, 'a rollout across two processes', (server) => {
    it.each([
      ['works', { state: 'done', percentage: 100 }, 'new'],
      ['throws', { state: 'rolled-back', routes: ['/pay'] }, 'old'],
    ])(
      'whose form %s ends as it should, in both',
      async (bug, ending, form) => {
        const { monitor } = await shop({ store: server.store() });
        await monitor.startRollout('checkout', { steps: [25, 50, 100], every: 2, visitors: 10 });
        // So that every decision is made by the two processes.
        await monitor.close();
        const started = [1, 2].map(() => startScript('shop-process', [server.url, bug]));
        const urls = (await Promise.all(started)).map(({ message }) => message.url);
        let number = 0;
        async function formAt(url, otherUrl) {
          const { open } = browser(number++);
          const { text } = await open(`${url}/checkout`);
          await open(otherUrl + text, 'POST');
          return text === '/pay?new' ? 'new' : 'old';
        }
        await eventually(async () => {
          for (let turn = 0; turn < 5; turn++) await formAt(...urls.reverse());
          expect(await monitor.rollout('checkout')).toMatchObject(ending);
        }, 60_000);
        await eventually(async () => {
          for (let turn = 0; turn < 20; turn++) expect(await formAt(...urls.reverse())).toBe(form);
        });
      },
      90_000,
    );
  });
}

describeInHistory('beside 0.2', () => {
  async function oldSite(path) {
    const old = secondReleaseApi();
    const features = old.createFeatures({
      config: { features: FLAGS },
      store: old.fileStore(path),
    });
    afterTest(() => features.close());
    const problems = [];
    features.on('problem', (problem) => problems.push(problem));
    const monitor = old.featureMonitor(features);
    const app = express().set('trust proxy', 'loopback');
    app.use(logInFromHeader, old.featureMiddleware(features), monitor);
    app.get('/pay/:order', (req, res) =>
      res.status(Number(req.query.status ?? 200)).json(req.features.has('checkout')),
    );
    await features.ready();
    return { features, monitor, problems, url: await listen(app) };
  }

  it('is never widened by 0.2, which follows it and can stop it with a kill', async () => {
    const path = newStorePath();
    const [old, now] = [await oldSite(path), await site({ store: fileStore(path) })];
    await now.monitor.startRollout('checkout', { steps: [5, 50, 100], every: 1, visitors: 1 });
    const [user] = inside(5, 1);
    await eventually(() => expect(old.features.evaluate({ user }).has('checkout')).toBe(true));
    await now.visit([...inside(5, 5), ...outside(5, 8)], '', { url: old.url });
    await sleep(3000);
    await now.reaches({ state: 'running', percentage: 5 });
    await old.features.set('checkout', 'disabled', { author: 'ann' });
    await now.reaches({ state: 'stopped', reason: 'The flag was changed by ann.' });
    expect([old.problems, now.features.problems]).toEqual([[], []]);
  });

  it('carries through what 0.2 started, with its counts and visitors', async () => {
    const path = newStorePath();
    const old = await oldSite(path);
    await old.monitor.startRollout('checkout', { steps: [5, 50, 100], every: 1, visitors: 3 });
    const now = await site({ store: fileStore(path) });
    await now.visit(inside(5, 2), '', { url: old.url });
    await old.features.close();
    await now.visit(inside(5, 3).slice(2));
    await now.reaches({ percentage: 50, goal: null, routes: [] });
    await now.visit(inside(50, 3));
    await now.reaches({ state: 'done' });
    const { hours } = await now.monitor.usage('checkout');
    expect(hours.reduce((sum, { on }) => sum + on, 0)).toBe(6);
  });

  it("rolls back what 0.2 started on both releases' votes, and 0.2 reads the result", async () => {
    const path = newStorePath();
    const old = await oldSite(path);
    await old.monitor.startRollout('checkout', { steps: [5, 100] });
    const now = await site({ store: fileStore(path) });
    for (const url of [old.url, now.url]) await now.visit(outside(5, 20), '', { url });
    await now.visit(inside(5, 3), 'status=500', { url: old.url });
    await now.reaches({ state: 'running', inside: 3 });
    await now.visit(inside(5, 6).slice(3), 'status=500');
    await eventually(async () =>
      expect(await old.monitor.rollout('checkout')).toMatchObject({ state: 'rolled-back' }),
    );
    expect((await old.features.history())[0].after).toBeNull();
  });
});
