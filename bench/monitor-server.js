// One process of a monitored fleet. A request names its visitor, and whether it is to fail.
import express from 'express';
import { createFeatures, featureMiddleware } from '../dist/index.js';
import { featureMonitor } from '../dist/monitor/index.js';
import { storeAt } from './store-at.js';

const now = () => Number(process.hrtime.bigint()) / 1e6;
const [target, prefix] = process.argv.slice(2);
const features = createFeatures({
  config: { features: { checkout: 'disabled' } },
  store: storeAt(target, { prefix }),
});
const monitor = featureMonitor(features);
await features.ready();

let served = 0;
const app = express();
app.use((req, _res, next) => {
  // With no id given, each request is a new visitor from a new address.
  const id = Number(req.query.id ?? served++);
  Object.defineProperty(req, 'ip', {
    value: `198.${18 + (id >> 16)}.${(id >> 8) & 255}.${id & 255}`,
  });
  req.user = { id };
  next();
});
app.use(featureMiddleware(features), monitor);
app.get('/orders/:order', (req, res) => {
  req.features.has('checkout');
  res.sendStatus(req.query.fail || (!req.query.id && served % 4 === 0) ? 500 : 200);
});

features.on('rollout', () => {});
// The monotonic clock is the machine's, so the sender can subtract its own reading.
features.on('change', () => process.send({ changed: now() }));
process.on('message', async () => {
  await monitor.usage('checkout');
  globalThis.gc();
  process.send({
    heap: process.memoryUsage().heapUsed,
    rollout: await monitor.rollout('checkout'),
  });
});
process.on('disconnect', () => process.exit());
const server = app.listen(0, '127.0.0.1', () => process.send({ port: server.address().port }));
