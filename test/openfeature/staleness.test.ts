import { rmSync, writeFileSync } from 'node:fs';
import { OpenFeature, ProviderEvents } from '@openfeature/server-sdk';
import { fileStore } from 'express-features';
import { FeaturesProvider } from 'express-features/openfeature';
import { afterTest } from '../support/cleanup';
import { advanceUntil } from '../support/clock';
import { open, tempFile } from '../support/flags';

const GOOD = 'features: { lists: enabled }';
const { Ready, Stale } = ProviderEvents;

/** `heard` has the provider's own events, without the READY that the SDK emits at the start. */
async function provide(features) {
  const provider = new FeaturesProvider(features);
  const heard = [];
  for (const event of [Ready, Stale]) provider.events.addHandler(event, () => heard.push(event));
  await OpenFeature.setProviderAndWait(provider);
  afterTest(() => OpenFeature.clearProviders());
  return heard;
}

const statusBecomes = (status) =>
  advanceUntil(() => expect(OpenFeature.getClient().providerStatus).toBe(status));

describe('FeaturesProvider', () => {
  it('is stale from a refused reload until a good one, and answers meanwhile', async () => {
    const config = tempFile(GOOD);
    const heard = await provide(open({ config }));
    writeFileSync(config, 'features: [');
    await statusBecomes('STALE');
    expect(await OpenFeature.getClient().getBooleanValue('lists', false)).toBe(true);
    writeFileSync(config, GOOD);
    await statusBecomes('READY');
    expect(heard).toEqual([Stale, Ready]);
  });

  it.each(['before', 'after'])(
    'is stale while a store that failed %s it started is down',
    async (when) => {
      const config = tempFile(GOOD);
      const path = `${config}.json`;
      if (when === 'before') writeFileSync(path, 'damaged');
      const features = open({ config, store: fileStore(path) });
      const heard = await provide(features);
      writeFileSync(path, 'damaged');
      await statusBecomes('STALE');
      await expect(features.set('lists', 'disabled')).rejects.toThrow('damaged');
      rmSync(path);
      await statusBecomes('READY');
      expect(heard).toEqual([Stale, Ready]);
    },
  );

  it('emits nothing once it is closed', async () => {
    const config = tempFile(GOOD);
    const features = open({ config });
    const heard = await provide(features);
    await OpenFeature.clearProviders();
    writeFileSync(config, 'features: [');
    await advanceUntil(() => expect(features.status().stale).toBe(true));
    expect(heard).toEqual([]);
  });
});
