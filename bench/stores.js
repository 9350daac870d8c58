import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import autocannon from 'autocannon';
import express from 'express';
import { require as requireTypeScript } from 'tsx/cjs/api';
import { createFeatures, featureMiddleware, memoryStore } from '../dist/index.js';
import { configFor } from './contenders/ours.js';
import { median, percentile, printTable, ratioOf, whole } from './measure.js';
import { storeAt } from './store-at.js';
import { makeFlags, tenNames } from './workload.js';

const { startPostgres, startRedis } = requireTypeScript(
  '../test/support/servers.ts',
  import.meta.url,
);

const PROCESSES = 8;
const CHANGES = 200;
const REQUESTS = 20_000;
const ROUNDS = 60;

const flags = makeFlags(1000);
const config = configFor(flags);
const now = () => Number(process.hrtime.bigint()) / 1e6;
const ms = (value) => value.toFixed(value < 10 ? 2 : 0);

async function timed(action) {
  const start = now();
  await action();
  return now() - start;
}

/** From a write's acknowledgement until the last of the other processes has it in force. */
async function spread(target, folder) {
  const readers = Array.from({ length: PROCESSES }, (_, index) =>
    fork(new URL('store-reader.js', import.meta.url), [
      target,
      join(folder, `${randomUUID()}-${index}`),
    ]),
  );
  const writer = createFeatures({ config, store: storeAt(target) });
  try {
    await Promise.all(readers.map((reader) => once(reader, 'message')));
    await sleep(500);
    const delays = [];
    for (let change = 0; change < CHANGES; change++) {
      const seen = Promise.all(readers.map((reader) => once(reader, 'message')));
      await writer.set('flag-0', change % 2 === 1);
      const acknowledged = now();
      delays.push(Math.max(0, ...(await seen).map(([time]) => time - acknowledged)));
      // Uneven, so that writes do not fall in step with a poll.
      await sleep(20 + ((change * 37) % 100));
    }
    return [ms(median(delays)), ms(percentile(delays, 0.99))];
  } finally {
    for (const reader of readers) reader.disconnect();
    await writer.close();
  }
}

/** Store calls each second under load and at rest, and how long one takes when nothing has changed. */
async function calls(store) {
  const features = createFeatures({ config, store });
  await features.ready();
  await sleep(500);
  const connection = await features.store.lookUp(async (each) => each);
  const read = connection.read.bind(connection);
  let count = 0;
  for (const method of ['read', 'append', 'list', 'find']) {
    const original = connection[method].bind(connection);
    connection[method] = (...args) => (count++, original(...args));
  }
  const names = tenNames(flags);
  const app = express().use(featureMiddleware(features));
  app.get('/', (req, res) => res.json(names.filter((name) => req.features.has(name))));
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}/`;
  const busy = await timed(() => autocannon({ url, amount: REQUESTS, sampleInt: 10 }));
  server.close();
  const underLoad = count;
  await sleep(busy);
  const atRest = count - underLoad;

  const checks = [];
  for (let check = 0; check < 1000; check++)
    checks.push(await timed(() => read(features.store.head)));
  await features.close();
  return [underLoad, atRest, median(checks).toFixed(3)];
}

/** Spreads `count` changes over 100 flags. */
async function fillHistory(store, count) {
  const features = createFeatures({ config, store });
  const hold = setInterval(() => {}, 1000);
  for (let revision = 1; revision <= count / 100; revision++) {
    const changes = flags.slice(0, 100).map(({ name }) => ({
      ...{ id: randomUUID(), kind: 'change', name, revision, before: 'enabled', after: 'enabled' },
      ...{ author: 'ann', comment: null, created: new Date().toISOString() },
    }));
    await features.store.write(() => changes);
  }
  await features.close();
  clearInterval(hold);
}

async function growth(storeWith) {
  const stores = [storeWith('short_'), storeWith('long_')];
  await fillHistory(stores[0], 1000);
  await fillHistory(stores[1], 100_000);
  const small = configFor(flags.slice(0, 100));
  const [starts, writes] = [0, 1].map(() => [[], []]);
  for (let round = 0; round < ROUNDS; round++) {
    for (const index of round % 2 ? [0, 1] : [1, 0]) {
      let features;
      starts[index].push(
        await timed(() =>
          (features = createFeatures({ config: small, store: stores[index] })).ready(),
        ),
      );
      if (features.status().source !== 'store') throw new Error('The store did not load.');
      await sleep(20);
      writes[index].push(await timed(() => features.set('flag-0', round % 2 === 0)));
      await features.close();
    }
  }
  return [writes, starts].flatMap(([short, long]) => [
    ms(median(short)),
    ratioOf(long, short).toFixed(2),
  ]);
}

async function oneChange(folder) {
  const large = configFor(makeFlags(10_000));
  const [loads, changes, reloads] = [[], [], []];
  for (let round = 0; round < 7; round++) {
    let features;
    loads.push(
      await timed(() => (features = createFeatures({ config: large, store: memoryStore() }))),
    );
    await features.set('flag-1', 'disabled');
    changes.push(await timed(() => features.set('flag-0', 'disabled')));
    await features.close();
  }
  const file = join(folder, 'features.yml');
  writeFileSync(file, 'features: { x: off }');
  const watching = createFeatures({ config: file });
  for (let edit = 0; edit < 20; edit++) {
    await sleep((edit * 37) % 250);
    const hold = setInterval(() => {}, 1000);
    writeFileSync(file, `features: { x: ${edit % 2 === 0} }`);
    reloads.push(await timed(() => new Promise((resolve) => watching.on('change', resolve))));
    clearInterval(hold);
  }
  await watching.close();
  return [
    ['Measure', 'ms'],
    ['Checking and compiling 10,000 flags, from an object', whole(median(loads))],
    [
      'One change among them, after the first',
      `${ms(median(changes))} (${ratioOf(changes, loads).toFixed(2)} of that)`,
    ],
    [
      'From saving the config file to its being in force, slowest of 20',
      whole(Math.max(...reloads)),
    ],
  ];
}

export async function stores() {
  const folder = mkdtempSync(join(tmpdir(), 'features-bench-'));
  const servers = [];
  try {
    servers.push(await startRedis());
    servers.push(await startPostgres());
    const targets = {
      File: join(folder, 'store.json'),
      Redis: servers[0].url,
      PostgreSQL: servers[1].url,
    };
    const [spreads, counts, growths] = [[], [], [['Memory', ...(await growth(memoryStore))]]];
    counts.push(['Memory', ...(await calls(memoryStore()))]);
    for (const [name, target] of Object.entries(targets)) {
      spreads.push([name, ...(await spread(target, folder))]);
      counts.push([name, ...(await calls(storeAt(target)))]);
      growths.push([name, ...(await growth((prefix) => storeAt(target, { prefix })))]);
    }
    printTable(`From an acknowledged change to all ${PROCESSES} processes: ms`, [
      ['Store', 'Median', 'p99'],
      ...spreads,
    ]);
    printTable('Calls to the store', [
      ['Store', `During ${whole(REQUESTS)} requests`, 'In as long at rest', 'One check, ms'],
      ...counts,
    ]);
    printTable('A history of 100,000 changes against 1,000', [
      ['Store', 'A write at 1,000, ms', 'Ratio', 'A start at 1,000, ms', 'Ratio'],
      ...growths,
    ]);
    printTable('Applying a change', await oneChange(folder));
  } finally {
    await Promise.all(servers.map((server) => server.remove()));
    rmSync(folder, { recursive: true, force: true });
  }
}
