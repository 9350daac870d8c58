import { join } from 'node:path';
import { OpenFeature } from '@openfeature/server-sdk';
import express from 'express';
import { featureContext, featureMiddleware, fileStore, previewRouter } from 'express-features';
import { adminRouter } from 'express-features/admin';
import { featureMonitor } from 'express-features/monitor';
import { FeaturesProvider, ofrepRouter } from 'express-features/openfeature';
import request from 'supertest';
import { stringify } from 'yaml';
import { textOf } from '../admin/site';
import { as } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { cli } from '../support/cli';
import { advance } from '../support/clock';
import { codesOf, tempFolder, withFlags } from '../support/flags';
import { FLAGS, HOUR, site, slowIt } from './site';

const DAY = 24 * HOUR;
const read = (req, res) => res.json(req.features.has('checkout'));

async function totals(monitor, name) {
  const { hours } = await monitor.usage(name);
  return ['on', 'off'].map((answer) => hours.reduce((sum, hour) => sum + hour[answer], 0));
}

describe('usage', () => {
  it('counts a request once for each declared flag that it read, however it was read', async () => {
    const { url, monitor, features } = await site({
      setUp: (app) =>
        app.get('/', (req, res) => {
          req.features.add('extra');
          const first = ['child', 'checkout', 'checkout', 'extra'].map((name) =>
            req.features.has(name),
          );
          req.user = { id: 1, groups: ['staff'] };
          req.features.refresh();
          res.json([first, req.features.has('checkout'), req.features.variant('look')]);
        }),
    });
    await request(url).get('/');
    const names = ['child', 'checkout', 'look', 'quiet'];
    expect(await Promise.all(names.map((name) => totals(monitor, name)))).toEqual([
      [1, 0],
      [1, 0],
      [1, 0],
      [0, 0],
    ]);
    expect((await monitor.usage('look')).hours[0].variants).toEqual({ green: 1 });
    await expect(monitor.usage('extra')).rejects.toMatchObject({ code: 'UNKNOWN_FEATURE' });
    expect(features.problems).toEqual([]);
  });

  it('counts reads through the OpenFeature provider, and over OFREP', async () => {
    let app;
    const { url, monitor, features } = await site({ setUp: (given) => (app = given) });
    await OpenFeature.setProviderAndWait('monitored', new FeaturesProvider(features));
    afterTest(() => OpenFeature.clearProviders());
    const client = OpenFeature.getClient('monitored');
    app.use('/flags', ofrepRouter(features, { token: 'a-token-that-is-long-enough' }));
    app.get('/books/:id', featureContext(), async (_req, res) =>
      res.json([
        await client.getBooleanValue('quiet', true),
        await client.getBooleanValue('quiet', true),
      ]),
    );
    await request(url).get('/books/1').expect([false, false]);
    expect((await monitor.usage('quiet')).routes).toEqual(['/books/:id']);
    await client.getBooleanValue('quiet', true);
    await request(url)
      .post('/flags/ofrep/v1/evaluate/flags/quiet')
      .auth('a-token-that-is-long-enough', { type: 'bearer' })
      .send({ context: {} })
      .expect(200);
    expect(await totals(monitor, 'quiet')).toEqual([0, 3]);
  });

  it('counts once when a sub-app mounts both middlewares again', async () => {
    let shop;
    const { url, monitor, features } = await site({
      setUp: (app) =>
        app.use((req, _res, next) => next(void req.features.has('look')), (shop = express())),
    });
    shop.use(featureMiddleware(features, { secret: 'two' }), monitor).get('/', read);
    await request(url).get('/');
    expect([await totals(monitor, 'look'), await totals(monitor, 'checkout')]).toEqual([
      [1, 0],
      [0, 1],
    ]);
  });

  it.each([
    ['/shops/ann-lee/books/7', '/shops/:shop/books/:id'],
    ['/SHOPS/caf%C3%A9/', '/shops/:shop'],
    ['/shops/ann-lee/v2/team-bob/broken', '/shops/:shop/v2/*/broken'],
    ['/shops/ann-lee/after', '/shops/:shop/after'],
    ['/sub/ann/page', '/sub/:name/page'],
    ['/u42/page', '/*/page'],
    ['/nowhere/ann', undefined],
  ])('names the route of %s with no part of its URL', async (path, pattern) => {
    const broken = express.Router().get('/broken', (req) => {
      throw new Error(String(req.features.has('checkout')));
    });
    const shop = express
      .Router()
      .get('/', read)
      .get('/books/:id', read)
      .use('/v2/team-:team', broken);
    const { url, monitor } = await site({
      setUp: (app) =>
        app
          .use('/shops/:shop', shop)
          .get('/shops/:shop/after', read)
          .use('/sub/:name', express().get('/page', read))
          .use(/^\/u\d+/, express.Router().get('/page', read))
          .use('/nowhere', read)
          // eslint-disable-next-line @typescript-eslint/no-unused-vars
          .use((_error, _req, res, _next) => res.sendStatus(500)),
    });
    await request(url).get(path);
    expect((await monitor.usage('checkout')).routes).toEqual(pattern ? [pattern] : []);
    expect(await totals(monitor, 'checkout')).toEqual([0, 1]);
  });

  it('keeps the ten busiest routes, and the last 30 days by the hour', async () => {
    const paths = [...'abcdefghijkl'].map((letter) => `/${letter}`);
    const { visit, monitor } = await site({
      setUp: (app) => paths.forEach((path) => app.get(path, read)),
    });
    for (const path of [...paths, '/l']) await visit([{ id: 1 }], '', { path });
    expect((await monitor.usage('checkout')).routes).toEqual(['/l', ...paths.slice(0, 9)]);
    advance(2 * HOUR);
    await visit([{ id: 1 }]);
    expect((await monitor.usage('checkout')).hours.at(-1)).toEqual({
      hour: new Date(Math.floor(Date.now() / HOUR) * HOUR).toISOString(),
      on: 0,
      off: 1,
      variants: {},
    });
    advance(30 * DAY - HOUR);
    expect(await totals(monitor, 'checkout')).toEqual([0, 1]);
    advance(2 * DAY);
    expect(await monitor.usage('checkout')).toEqual({
      name: 'checkout',
      lastRead: null,
      choices: { tried: 0, switchedBack: 0, dismissed: 0 },
      hours: [],
      routes: [],
    });
  });

  it('counts each read in its own hour, though both are stored together', async () => {
    const { visit, monitor, passTime } = await site();
    await passTime(2 * HOUR - (Date.now() % HOUR) - 9000);
    await visit([{ id: 1 }]);
    advance(9000);
    await visit([{ id: 1 }, { id: 2 }]);
    expect((await monitor.usage('checkout')).hours).toMatchObject([{ off: 1 }, { off: 2 }]);
  });

  slowIt('lets check note unused flags, once there are 30 days of counts', async () => {
    const flags = { ...FLAGS, quiet: 'admin', kept: { filter: 'admin', permanent: true } };
    const folder = tempFolder({
      'features.yml': stringify({ features: { ...flags, fresh: 'admin' } }),
      'page.njk': Object.keys({ ...flags, fresh: 1 })
        .map((name) => `{{ featureEnabled('${name}') }}`)
        .join(),
    });
    const path = join(folder, 'store.json');
    const { visit, monitor } = await site({
      flags,
      store: fileStore(path),
      setUp: (app) => app.use((req, _res, next) => next(void req.features.has('child'))),
    });
    async function notes() {
      const args = ['--config', join(folder, 'features.yml'), '--store', path, '--json'];
      const { findings } = JSON.parse((await cli('check', folder, ...args)).stdout);
      return findings
        .filter(({ level }) => level === 'note')
        .map(({ flag, kind }) => `${flag} ${kind}`);
    }
    for (let day = 0; day < 30; day++) {
      await visit([{ id: 1 }, { id: 2, groups: ['staff'] }]);
      await monitor.usage('checkout');
      if (day === 29) expect(await notes()).toEqual([]);
      advance(DAY + 1000);
    }
    expect(await notes()).toEqual(['look one-answer', 'child one-answer', 'quiet unread']);
    advance(15 * DAY);
    expect(await notes()).toEqual([]);
  });
});

describe('preview choices', () => {
  async function previews(options) {
    const setUp = (app, monitor, features) =>
      app
        .use('/preview', previewRouter())
        .use('/admin', adminRouter(features, { authorize: () => 'viewer', monitor }));
    const found = await site({ flags: { look: 'opt-in', menu: 'opt-out' }, setUp, ...options });
    /** One new visitor's presses. */
    async function press(name, choices) {
      const visitor = request.agent(found.url);
      for (const choice of choices.split(' '))
        await visitor.post(`/preview/${name}`).send({ choice });
    }
    const counts = async (name) => Object.values((await found.monitor.usage(name)).choices);
    return { ...found, press, counts };
  }

  it.each([
    ['look', 'on on on', [1, 0, 0]],
    ['look', 'on off off on', [2, 1, 0]],
    ['look', 'dismiss dismiss', [0, 0, 1]],
    ['look', 'on dismiss on', [1, 0, 1]],
    ['look', 'default on default default', [1, 1, 0]],
    ['menu', 'off off default', [0, 1, 0]],
  ])('counts only the presses that change a choice: %s, %s', async (name, choices, expected) => {
    const { press, counts } = await previews();
    await press(name, choices);
    expect(await counts(name)).toEqual(expected);
  });

  it('does not count a choice that failed to save', async () => {
    const choices = { read: () => ({}), save: () => Promise.reject(new Error('No database')) };
    const { press, counts, features } = await previews({ middleware: { choices } });
    await press('look', 'on');
    expect([await counts('look'), features.problems.length]).toEqual([[0, 0, 0], 1]);
  });

  it('forgets a choice after 30 days', async () => {
    const { press, counts } = await previews();
    await press('look', 'on');
    advance(29 * DAY);
    await press('look', 'on off');
    expect(await counts('look')).toEqual([2, 1, 0]);
    advance(DAY);
    expect(await counts('look')).toEqual([1, 1, 0]);
  });

  it("says so on the flag's page, though no request has read the flag", async () => {
    const { press, url } = await previews();
    const page = async (name) =>
      textOf(
        await request(url)
          .get(`/admin/features/${name}`)
          .set(as({ id: 'vic' })),
      );
    await press('look', 'on');
    await press('look', 'on off');
    expect(await page('look')).toMatch(/2 tried it, and 1 switched back\..*No request has read it/);
    expect(await page('menu')).not.toContain('tried it');
  });
});

describe('the monitor', () => {
  it('needs a store, and names a wrong option', () => {
    expect(() => featureMonitor(withFlags({}))).toThrow('needs a store');
    expect(() => featureMonitor(withFlags({}), { fail: () => true })).toThrow(
      'Did you mean "failed"',
    );
  });

  it('lets requests through when "failed" throws, and after it is closed', async () => {
    const { url, monitor, features } = await site({ options: { failed: () => JSON.parse('{') } });
    await monitor.startRollout('checkout');
    await request(url).get('/pay/1').expect(200);
    expect([await totals(monitor, 'checkout'), codesOf(features)]).toEqual([
      expect.any(Array),
      ['MONITOR_FAILED'],
    ]);
    await monitor.close();
    await request(url).get('/pay/1').expect(200);
  });
});
