// A dashboard in a process of its own, for a test that limits its heap.
import express from 'express';
import { createFeatures, fileStore } from '../../src';
import { adminRouter } from '../../src/admin';

const features = createFeatures({
  config: { features: { lists: 'disabled' } },
  store: fileStore(process.argv[2]),
});
const dashboard = adminRouter(features, { authorize: () => 'editor', notify: () => {} });
const server = express()
  .use('/admin', dashboard)
  .listen(0, '127.0.0.1', () => process.send({ url: `http://127.0.0.1:${server.address().port}` }));
