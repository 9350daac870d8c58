// Changes a flag 10,000 times, and tells how much the heap grew after the first 1,000.
import { createFeatures, featureMiddleware } from '../../src';
import { redisStore } from '../../src/redis';

function heapUsed() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

async function main(url) {
  const flags = Object.fromEntries(Array.from({ length: 50 }, (_, id) => [`flag-${id}`, 'admin']));
  const features = createFeatures({
    config: { features: flags },
    store: redisStore({ url, backup: false }),
  });
  featureMiddleware(features);
  let warm;
  for (let count = 0; count < 10_000; count++) {
    if (count === 1000) warm = heapUsed();
    await features.set(`flag-${count % 5}`, ['admin', { filter: 'users', users: [count] }]);
    features.evaluate({ user: { id: 1 } }).toJSON();
  }
  console.log(heapUsed() - warm);
  await features.close();
}

void main(process.argv[2]);
