import { waitFor } from './virtual-time.js';
import express from 'express';
import { createFeatures, featureMiddleware, memoryStore } from '../../dist/index.js';
import { featureMonitor } from '../../dist/monitor/index.js';

const PROCESSES = 2;

/** Copies of an app that share a store and take requests in turn, with a flag named `new`. */
export async function startFleet(flag, addRoutes, { before = [], options } = {}) {
  const store = memoryStore();
  const fleet = { problems: new Set() };
  async function startCopy() {
    const features = createFeatures({ config: { features: { new: flag } }, store });
    features.on('rollout', (rollout) => (fleet.rollout = rollout));
    features.on('problem', ({ code }) => fleet.problems.add(code));
    const monitor = featureMonitor(features);
    const app = express().set('etag', false);
    app.use((req, _res, next) => {
      if (req.headers['x-user']) req.user = { id: req.headers['x-user'] };
      next();
    }, before);
    addRoutes(app.use(featureMiddleware(features, options), monitor));
    await waitFor(features.ready());
    return { features, monitor, app };
  }
  const copies = [];
  while (copies.length < PROCESSES) copies.push(await startCopy());
  let turn = 0;
  return Object.assign(fleet, copies[0], {
    nextApp: () => copies[turn++ % PROCESSES].app,
    close: () => waitFor(Promise.all(copies.map(({ features }) => features.close()))),
    async restart(index) {
      await waitFor(copies[index].features.close());
      copies[index] = await startCopy();
    },
  });
}
