import express from 'express';
import nunjucks from 'nunjucks';
import { createFeatures, featureMiddleware } from '../dist/index.js';
import { configFor } from './contenders/ours.js';
import { makeFlags, tenNames, visits } from './workload.js';

const { route, options } = JSON.parse(process.argv[2]);
const flags = makeFlags(1000);
const names = tenNames(flags);

const table = nunjucks.compile(
  '<p>{{ on }}</p>{% for row in rows %}<tr><td>{{ row.visitorId }}<td>{{ row.user.country }}{% endfor %}',
  new nunjucks.Environment([], { autoescape: true }),
);
const rows = visits.slice(0, 100);
const body = route === 'page' ? (on) => table.render({ on, rows }) : (on) => `<p>${on}</p>`;

const app = express();
let served = 0;
app.use((req, _res, next) => {
  req.user = visits[served++ % visits.length].user;
  next();
});

if (options) {
  app.use(featureMiddleware(createFeatures({ config: configFor(flags) }), options));
  app.get('/', (req, res) => {
    let on = 0;
    for (const name of names) if (req.features.has(name)) on++;
    res.send(body(on));
  });
} else {
  app.get('/', (_req, res) => res.send(body(served % 10)));
}

const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
