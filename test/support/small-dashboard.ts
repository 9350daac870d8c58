// A dashboard in a process of its own, for a test that limits its heap.
import express from 'express';
import { createFeatures, fileStore, memoryStore } from '../../src';
import { adminRouter } from '../../src/admin';
import { postgresStore } from '../../src/stores/postgres';
import { redisStore } from '../../src/stores/redis';

const [address, backup = false] = process.argv.slice(2);

function store() {
  if (address.startsWith('redis')) return redisStore({ url: address, backup });
  if (address.startsWith('postgres')) return postgresStore({ url: address, backup });
  return address === 'memory' ? memoryStore() : fileStore(address);
}

const others = Array.from({ length: 100 }, (_, index) => [`f${index}`, 'disabled']);
const features = createFeatures({
  config: { features: { lists: 'disabled', ...Object.fromEntries(others) } },
  store: store(),
});
features.on('problem', () => {});
const dashboard = adminRouter(features, {
  authorize: (req) => req.get('Role') ?? 'editor',
  author: (req) => req.get('Role') ?? 'editor',
  notify: () => {},
});
const server = express()
  .use('/admin', dashboard)
  .get('/status', (_req, res) => void features.sync().then(() => res.json(features.status())))
  .listen(0, '127.0.0.1', () => process.send({ url: `http://127.0.0.1:${server.address().port}` }));
