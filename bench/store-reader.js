import { createFeatures } from '../dist/index.js';
import { configFor } from './contenders/ours.js';
import { storeAt } from './store-at.js';
import { makeFlags } from './workload.js';

const [target, backup] = process.argv.slice(2);
const features = createFeatures({
  config: configFor(makeFlags(1000)),
  store: storeAt(target, { backup }),
});
await features.ready();
// The monotonic clock is the machine's, so the writer can subtract its own reading.
features.on('change', () => process.send(Number(process.hrtime.bigint()) / 1e6));
process.on('disconnect', () => process.exit());
process.send('ready');
