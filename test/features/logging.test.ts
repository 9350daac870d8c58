import { inspect } from 'node:util';
import { createFeatures, memoryStore } from 'express-features';

it('shows neither the store nor the rules when the features are logged', async () => {
  const config = { features: { a: { filter: 'users', users: ['in-the-file'] } } };
  const features = createFeatures({ config, store: memoryStore() });
  await features.set('a', { filter: 'users', users: ['in-the-store'] });
  expect(inspect(features, { depth: 20 })).not.toMatch(/in-the-|Replica|driver/);
  expect(JSON.stringify({ features })).toBe('{"features":{}}');
  await features.close();
});
