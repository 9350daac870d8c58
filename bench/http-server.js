import express from 'express';
import { createFeatures, featureMiddleware } from '../dist/index.js';
import { configFor } from './contenders/ours.js';
import { makeFlags, tenNames, visits } from './workload.js';

const flags = makeFlags(1000);
const names = tenNames(flags);
const app = express();

let served = 0;
app.use((req, _res, next) => {
  req.user = visits[served++ % visits.length].user;
  next();
});

if (process.argv[2] === 'with') {
  app.use(featureMiddleware(createFeatures({ config: configFor(flags) })));
  app.get('/', (req, res) => {
    let on = 0;
    for (const name of names) if (req.features.has(name)) on++;
    res.send(`<p>${on}</p>`);
  });
} else {
  app.get('/', (_req, res) => res.send(`<p>${served % 10}</p>`));
}

const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
