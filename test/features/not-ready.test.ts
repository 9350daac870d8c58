import { join } from 'node:path';
import { OpenFeature } from '@openfeature/server-sdk';
import { addFeatureHelpers, createFeatures, featureContext } from 'express-features';
import { featureMiddleware, fileStore, memoryStore } from 'express-features';
import { FeaturesProvider, ofrepRouter } from 'express-features/openfeature';
import httpMocks from 'node-mocks-http';
import nunjucks from 'nunjucks';
import request from 'supertest';
import { appWith } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { cli } from '../support/cli';
import { codesOf, tempFile, tempFolder, withFlags } from '../support/flags';
import { describeOnServer, FLAGS, openOn } from '../support/stores';

const render = (features, text) =>
  addFeatureHelpers(new nunjucks.Environment(), features).renderString(text, {});

const READS = {
  has: (features) => features.evaluate().has('lists'),
  variant: (features) => features.evaluate({ user: { id: 1 } }).variant('lists'),
  explain: (features) => features.evaluate().explain('lists'),
  iteration: (features) => [...features.evaluate()],
  current: (features) => features.current().has('lists'),
  run: (features) => features.run({}, () => features.current().has('lists')),
  gate: (features) => features.gate('lists', () => {})(),
  keyed(features) {
    class Shelf {
      @features.keyed() lists() {}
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

    it.each(Object.keys(READS))('is reported once, through %s', async (way) => {
      const features = start();
      READS[way](features);
      READS[way](features);
      await features.ready();
      expect(features.problems).toMatchObject([{ code: 'NOT_READY', flag: 'lists' }]);
      expect(features.problems[0].message).toContain('await features.ready()');
    });

    it('reaches a listener that is attached after the read', async () => {
      await kill(server.store());
      const features = createFeatures({ config: { features: FLAGS }, store: server.store() });
      afterTest(() => features.close());
      expect(features.evaluate().has('lists')).toBe(true);
      const listener = jest.fn();
      await features.on('problem', listener).ready();
      expect(listener.mock.calls).toMatchObject([[{ code: 'NOT_READY' }]]);
    });

    it('is reported when an early set is read later, unless it was refreshed', async () => {
      await kill(server.store());
      const features = start();
      const [kept, refreshed] = [features.evaluate(), features.evaluate()];
      await features.ready();
      refreshed.refresh({ latest: true });
      expect(refreshed.has('lists')).toBe(false);
      await features.ready();
      expect(codesOf(features)).toEqual([]);
      expect(kept.has('lists')).toBe(true);
      await features.ready();
      expect(codesOf(features)).toEqual(['NOT_READY']);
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
