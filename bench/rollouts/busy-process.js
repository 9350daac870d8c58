// Prints the bytes of WAL that one process causes in a day of virtual time, on a
// real PostgreSQL. Every route is asked for, by new visitors, between any two of the monitor's writes.
import { jumpTo } from './virtual-time.js';
import express from 'express';
import pg from 'pg';
import { createFeatures, featureMiddleware } from '../../dist/index.js';
import { featureMonitor } from '../../dist/monitor/index.js';
import { storeAt } from '../store-at.js';
import { Browser } from './client.js';

const [FLAGS, ROUTES, READS] = [200, 30, 26];
/** PostgreSQL's default. After a checkpoint, the first change to a page logs the whole page. */
const CHECKPOINT_SECONDS = 300;
const ROUND_SECONDS = 10;

const [url, hasRollout] = process.argv.slice(2);
const names = Array.from({ length: FLAGS }, (_, number) => `flag_number_${number}`);
const half = { filter: 'percentage', percentage: 50 };
const config = { features: Object.fromEntries(names.map((name) => [name, half])) };
const features = createFeatures({ config, store: storeAt(url) });
features.on('problem', (problem) => {
  console.error(problem);
  process.exit(1);
});
const monitor = featureMonitor(features);
const app = express().use(featureMiddleware(features), monitor);
for (let route = 0; route < ROUTES; route++) {
  app.get(`/section-${route}/:id`, (req, res) => {
    for (let read = 0; read < READS; read++) req.features.has(names[(route * 7 + read) % FLAGS]);
    res.end();
  });
}

const admin = new pg.Client(url);
await Promise.all([admin.connect(), features.ready()]);
const ask = async (sql) => Object.values((await admin.query(`SELECT ${sql}`)).rows[0])[0];
const written = async () => Number(await ask("pg_current_wal_insert_lsn() - '0/0'"));
const BUSY = `count(*)::int FROM pg_stat_activity, pg_sleep(0.005)
  WHERE backend_type = 'client backend' AND state IS DISTINCT FROM 'idle' AND pid <> pg_backend_pid()`;

if (hasRollout) await monitor.startRollout(names[0], { steps: [60, 100], every: '2d' });
await monitor.usage(names[0]);
const before = await written();
let visitors = 0;
for (let second = 0; second < 86_400; second += ROUND_SECONDS) {
  for (let route = 0; route < ROUTES; route++, visitors++) {
    const address = `198.18.${(visitors >> 8) & 255}.${visitors & 255}`;
    const browser = new Browser(() => app, address);
    for (const id of [1, 2]) await browser.send('GET', `/section-${route}/${id}`);
  }
  await jumpTo(Date.now() + ROUND_SECONDS * 1000);
  // Virtual time must not run on while the server works.
  for (let idle = 0; idle < 3;) idle = (await ask(BUSY)) > 0 ? 0 : idle + 1;
  if (second % CHECKPOINT_SECONDS === 0) await admin.query('CHECKPOINT');
}
const bytes = (await written()) - before;
const { hours } = await monitor.usage(names[100]);
const counted = hours.reduce((sum, { on, off }) => sum + on + off, 0);
// Four routes read that flag, and each visitor opens two pages.
if (counted !== (visitors / ROUTES) * 2 * 4) throw new Error(`${counted} reads were counted.`);
console.log(bytes);
process.exit();
