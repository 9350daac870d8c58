// A shop in a process of its own. Its new form works, throws, or brings the process down.
import express from 'express';
import { createFeatures, featureMiddleware, fileStore } from '../../src';
import { featureMonitor } from '../../src/monitor';
import { postgresStore } from '../../src/stores/postgres';
import { redisStore } from '../../src/stores/redis';

const [address, bug] = process.argv.slice(2);
const onServer = address.startsWith('redis') ? redisStore : postgresStore;
const features = createFeatures({
  config: { features: { checkout: { filter: 'disabled', title: 'New checkout' } } },
  store: address.includes('://') ? onServer({ url: address, backup: false }) : fileStore(address),
});
features.on('rollout', () => {});
const app = express().set('trust proxy', 'loopback').set('env', 'test');
app.use(featureMiddleware(features), featureMonitor(features));
app.get('/checkout', (req, res) => res.send(req.features.has('checkout') ? '/pay?new' : '/pay'));
app.post('/pay', (req, res) => {
  if ('new' in req.query && bug === 'throws') throw new Error('The planted bug.');
  if ('new' in req.query && bug === 'crashes') process.kill(process.pid, 'SIGKILL');
  else res.redirect(303, '/orders/7/thanks');
});
app.get('/orders/:id/thanks', (_req, res) => res.send('Thank you.'));

void features.ready().then(() => {
  const server = app.listen(0, '127.0.0.1', () =>
    process.send({ url: `http://127.0.0.1:${server.address().port}` }),
  );
});
