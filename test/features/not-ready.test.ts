import { join } from 'node:path';
import { OpenFeature } from '@openfeature/server-sdk';
import { addFeatureHelpers, createFeatures, featureContext } from 'express-features';
import { featureMiddleware, fileStore, memoryStore } from 'express-features';
import { FeaturesProvider, ofrepRouter } from 'express-features/openfeature';
import httpMocks from 'node-mocks-http';
import nunjucks from 'nunjucks';
import request from 'supertest';
import { site, textOf } from '../admin/site';
import { appWith } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { cli } from '../support/cli';
import { codesOf, tempFile, tempFolder, withFlags } from '../support/flags';
import { becomes, describeOnServer, FLAGS, openOn } from '../support/stores';

const render = (features, text) =>
  addFeatureHelpers(new nunjucks.Environment(), features).renderString(text, {});

const READS = {
  has: (features) => features.evaluate().has('lists'),
  variant: (features) => features.evaluate({ user: { id: 1 } }).variant('lists'),
  explain: (features) => features.evaluate().explain('lists'),
  iteration: (features) => [...features.evaluate()],
  current: (features) => features.current().has('lists'),
  run: (features) => features.run({}, () => features.current().has('lists')),
  gate: (features) => features.gate('lists', () => {}, { otherwise: 'skip' })(),
  keyed(features) {
    class Shelf {
      @features.keyed('lists', { otherwise: 'skip' }) lists() {}
    }
    new Shelf().lists();
  },
  'a template helper': (features) => render(features, '{{ featureEnabled("lists") }}'),
  "a template's variable": (features) => render(features, '{{ "lists" in features }}'),
  'the provider': (features) =>
    new FeaturesProvider(features).resolveBooleanEvaluation('lists', false, {}),
};

async function kill(store) {
  const features = await openOn(store);
  await features.set('lists', 'disabled');
  await features.close();
}

for (const kind of ['Redis', 'PostgreSQL']) {
  describeOnServer(kind, 'an answer before the store has loaded', (server) => {
    const start = (options) => withFlags(FLAGS, { store: server.store(options) });

    // How a flag is read has nothing to do with the kind of store.
    it.each(kind === 'Redis' ? Object.keys(READS) : ['has'])(
      'is reported once, through %s',
      async (way) => {
        const features = start();
        READS[way](features);
        READS[way](features);
        await features.ready();
        expect(features.problems).toMatchObject([{ code: 'NOT_READY' }]);
        expect(features.problems[0].message).toContain('await features.ready()');
      },
    );

    it('reaches a listener that is attached after the read', async () => {
      await kill(server.store());
      const features = createFeatures({ config: { features: FLAGS }, store: server.store() });
      afterTest(() => features.close());
      expect(features.evaluate().has('lists')).toBe(false);
      const listener = jest.fn();
      await features.on('problem', listener).ready();
      expect(listener.mock.calls).toMatchObject([[{ code: 'NOT_READY' }]]);
    });

    it('is off unless the flag is locked, and turns no other flag on', async () => {
      const other = { filter: 'not', of: { filter: 'feature', feature: 'search' }, locked: true };
      const flags = { ...FLAGS, safe: { filter: 'enabled', locked: true }, other };
      const features = withFlags(flags, { store: server.store() });
      const early = features.evaluate();
      expect([early.toJSON(), features.status().source]).toEqual([['safe'], 'none']);
      expect(early.explain('lists').reason).toMatch(/have not been loaded.*back as soon as/);
      await features.ready();
      early.refresh({ latest: true });
      expect([early.toJSON(), features.status().source]).toEqual([
        ['lists', 'safe', 'other'],
        'store',
      ]);
    });

    it('is off, and never cached, in a new container during an outage', async () => {
      const own = await server.another();
      await own.kill();
      const backup = join(tempFolder(), 'backup.json');
      const other = { filter: 'feature', feature: 'lists', locked: true };
      const flags = { ...FLAGS, safe: { filter: 'enabled', locked: true }, other };
      const { features, url, send } = await site({
        flags,
        store: own.store({ backup }),
        routes: (app) =>
          app.get('/has/:name', (req, res) =>
            res.set('Cache-Control', 'public').json(req.features.has(req.params.name)),
          ),
      });
      for (const name of ['lists', 'other'])
        await request(url)
          .get(`/has/${name}`)
          .expect('false')
          .expect('Cache-Control', /no-store/);
      await request(url).get('/has/safe').expect('true').expect('Cache-Control', 'public');
      expect(codesOf(features)).toEqual(['STORE_UNAVAILABLE', 'NOT_READY']);
      expect(features.problems[1].message).toContain("untilLoaded: 'file'");
      expect(textOf(await send('vic', 'get', '/features/lists'))).toMatch(
        /Every flag that is not locked is off.*This flag is off, because the overrides have not/,
      );

      await own.start();
      await becomes(features, 'lists', true);
      await request(url).get('/has/lists').expect('true').expect('Cache-Control', 'public');
    });

    it("is the file's, for an app that prefers that", async () => {
      await kill(server.store());
      const features = withFlags(FLAGS, { store: server.store(), untilLoaded: 'file' });
      expect([features.evaluate().has('lists'), features.status().source]).toEqual([true, 'file']);
      await features.ready();
      expect([features.evaluate().has('lists'), features.problems]).toEqual([false, []]);
    });

    it.each([
      ['setProvider', [expect.stringContaining('setProviderAndWait')]],
      ['setProviderAndWait', []],
    ])("is reported only if OpenFeature's SDK was not awaited: %s", async (method, messages) => {
      const features = start();
      afterTest(() => OpenFeature.clearProviders());
      await OpenFeature[method](method, new FeaturesProvider(features));
      await OpenFeature.getClient(method).getBooleanValue('lists', false);
      await features.ready();
      expect(features.problems.map(({ message }) => message)).toEqual(messages);
    });

    it('is not reported if a backup supplied it, but is if there is none yet', async () => {
      const backup = join(tempFolder(), 'backup.json');
      const first = start({ backup });
      first.evaluate().has('lists');
      await first.set('lists', 'disabled');
      await first.close();
      const second = start({ backup });
      expect(second.evaluate().has('lists')).toBe(false);
      await second.ready();
      expect([codesOf(first), codesOf(second)]).toEqual([['NOT_READY'], []]);
    });

    it('is never given by the middleware, OFREP or code that waits', async () => {
      await kill(server.store());
      const features = start();
      const app = appWith(features).use(featureContext(), ofrepRouter(features, { token: 't' }));
      app.get('/', (_req, res) => res.json(features.current().has('lists')));
      // A mock, to be sure that it arrives during the load.
      const { req, res } = httpMocks.createMocks({ url: '/' });
      const early = new Promise((resolve) =>
        featureMiddleware(features)(req, res, () => resolve(req.features.has('lists'))),
      );
      await request(app).post('/ofrep/v1/evaluate/flags').set('X-API-Key', 't').expect(200);
      await request(app).get('/').expect('false');
      expect([await early, features.evaluate().has('lists')]).toEqual([false, false]);
      await features.sync();
      expect(features.problems).toEqual([]);
    });

    it('is never given by the command', async () => {
      await kill(server.store());
      const config = tempFile('features: { lists: enabled }');
      const result = await cli('explain', 'lists', '--config', config, '--store', server.url);
      expect(result).toMatchObject({ stdout: expect.stringMatching(/off/i), stderr: '' });
    });
  });
}

describe('an answer straight after createFeatures', () => {
  const newFileStore = () => fileStore(join(tempFolder(), 'store.json'));

  it.each([
    ['no store', () => undefined],
    ['the memory store', memoryStore],
    ['a file store that has no file yet', newFileStore],
  ])('is not reported with %s', async (_name, newStore) => {
    const features = withFlags(FLAGS, { store: newStore() });
    for (const read of Object.values(READS)) read(features);
    await features.ready();
    expect(features.problems).toEqual([]);
  });

  it("has the file store's kill, and is not reported", async () => {
    const store = newFileStore();
    await kill(store);
    const features = withFlags(FLAGS, { store });
    expect(features.evaluate().has('lists')).toBe(false);
    await features.ready();
    expect(features.problems).toEqual([]);
  });
});
