import { OpenFeature } from '@openfeature/server-sdk';
import { featureContext } from 'express-features';
import { FeaturesProvider } from 'express-features/openfeature';
import request from 'supertest';
import { appWith } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { withFlags } from '../support/flags';

describe('a page that reads through the provider, under featureContext()', () => {
  it.each([
    ['lists', 'private, max-age=60'],
    ['on', 'public, max-age=60'],
  ])('is private only for a personal flag: %s', async (name, cacheControl) => {
    const features = withFlags({ on: 'enabled', lists: 'admin' });
    await OpenFeature.setProviderAndWait(new FeaturesProvider(features));
    afterTest(() => OpenFeature.clearProviders());
    const app = appWith(features).get('/', featureContext(), async (_req, res) => {
      const isOn = await OpenFeature.getClient().getBooleanValue(name, false, { admin: true });
      res.set('Cache-Control', 'public, max-age=60').json(isOn);
    });
    await request(app).get('/').expect('true').expect('Cache-Control', cacheControl);
  });

  it('has a personal flag off after public headers, whatever its own default', async () => {
    const features = withFlags({ lists: 'admin' });
    await OpenFeature.setProviderAndWait(new FeaturesProvider(features));
    afterTest(() => OpenFeature.clearProviders());
    const app = appWith(features).get('/', featureContext(), async (_req, res) => {
      res.set('Cache-Control', 'public').flushHeaders();
      res.end(
        String(await OpenFeature.getClient().getBooleanValue('lists', true, { admin: true })),
      );
    });
    await request(app).get('/').expect('false');
  });
});
