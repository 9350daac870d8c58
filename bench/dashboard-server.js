// An app with a dashboard. Each message is answered with its longest pause since the one before.
import express from 'express';
import { adminRouter } from '../dist/admin/index.js';
import { createFeatures } from '../dist/index.js';
import { storeAt } from './store-at.js';

const features = createFeatures({
  config: { features: { customers: 'disabled' } },
  store: storeAt(process.argv[2]),
});
await features.ready();

let [held, last] = [0, performance.now()];
function beat() {
  held = Math.max(held, performance.now() - last);
  last = performance.now();
}
setInterval(beat, 1);

process.on('message', async ({ users }) => {
  const start = performance.now();
  if (users) await features.set('customers', { filter: 'users', users });
  beat();
  process.send({ held, took: performance.now() - start });
  held = 0;
});
process.on('disconnect', () => process.exit());

const role = (req) => req.get('x-role');
const app = express().use(adminRouter(features, { authorize: role, author: role }));
const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
