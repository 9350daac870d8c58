import { createFeatures } from '../../src';
import { storeAt } from './store-at';

const [target, flag, count] = process.argv.slice(2);

process.once('message', async () => {
  const features = createFeatures({
    config: { features: { [flag]: 'enabled' } },
    store: storeAt(target),
  });
  features.on('problem', (problem) => {
    console.error(problem);
    process.exitCode = 1;
  });
  for (let index = 0; index < Number(count); index++) {
    const { id } = await features.set(flag, index % 2 === 0);
    await new Promise((resolve) => process.send(id, resolve));
  }
  // With no close(), so the exit also shows that a store keeps no process alive.
  process.disconnect();
});
process.send('loaded');
