// A shop whose new form brings the process down, before anything about that request can be stored.
import express from 'express';
import { createFeatures, featureMiddleware, fileStore } from '../../src';
import { featureMonitor } from '../../src/monitor';

const features = createFeatures({
  config: { features: { checkout: { filter: 'disabled', title: 'New checkout' } } },
  store: fileStore(process.argv[2]),
});
features.on('rollout', () => {});
const app = express().set('trust proxy', 'loopback');
app.use(featureMiddleware(features), featureMonitor(features));
app.get('/checkout', (req, res) => res.send(req.features.has('checkout') ? '/pay?new' : '/pay'));
app.post('/pay', (req, res) => {
  if ('new' in req.query) process.kill(process.pid, 'SIGKILL');
  else res.redirect(303, '/orders/7/thanks');
});
app.get('/orders/:id/thanks', (_req, res) => res.send('Thank you.'));

void features.ready().then(() => {
  const server = app.listen(0, '127.0.0.1', () =>
    process.send({ url: `http://127.0.0.1:${server.address().port}` }),
  );
});
