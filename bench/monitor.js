import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import autocannon from 'autocannon';
import { require as requireTypeScript } from 'tsx/cjs/api';
import { createFeatures } from '../dist/index.js';
import { featureMonitor } from '../dist/monitor/index.js';
import { compare } from './http.js';
import { median, printTable, whole } from './measure.js';
import { walRows } from './monitor-wal.js';
import { storeAt } from './store-at.js';

const { startRedis } = requireTypeScript('../test/support/servers.ts', import.meta.url);

const PROCESSES = 8;
const ROLLBACKS = 20;
const REQUESTS = 20_000;

const now = () => Number(process.hrtime.bigint()) / 1e6;
const open = (checkout, store) => createFeatures({ config: { features: { checkout } }, store });

async function startFleet(count, url, prefix) {
  const script = new URL('monitor-server.js', import.meta.url);
  const fleet = Array.from({ length: count }, () =>
    fork(script, [url, prefix], { execArgv: ['--expose-gc'] }),
  );
  const ports = await Promise.all(
    fleet.map(async (child) => (await once(child, 'message'))[0].port),
  );
  const features = open('disabled', storeAt(url, { prefix }));
  const monitor = featureMonitor(features);
  const hears = (child) => once(child, 'message', { signal: AbortSignal.timeout(30_000) });
  const everyoneHears = () => Promise.all(fleet.map(hears));
  return {
    fleet,
    everyoneHears,
    urls: ports.map((port) => `http://127.0.0.1:${port}/orders/1`),
    start: (steps) => Promise.all([everyoneHears(), monitor.startRollout('checkout', { steps })]),
    async stop() {
      for (const child of fleet) child.disconnect();
      await features.close();
    },
  };
}

/** Six failures inside 5% decide it, and each goes to another process. */
async function rollbackDelays(redis) {
  const { urls, start, everyoneHears, stop } = await startFleet(PROCESSES, redis.url, 'delay');
  const share = open({ filter: 'percentage', percentage: 5 });
  const ids = [...Array(400).keys()];
  const inside = ids.filter((id) => share.evaluate({ user: { id } }).has('checkout'));
  const outside = ids.filter((id) => !inside.includes(id)).slice(0, 6 * 19);
  const send = async (turn, query) => (await fetch(`${urls[turn % PROCESSES]}?${query}`)).text();
  const delays = [];
  for (let round = 0; round < ROLLBACKS; round++) {
    await start([5, 100]);
    for (const [turn, id] of outside.entries()) await send(turn, `id=${id}`);
    for (const [turn, id] of inside.slice(0, 5).entries())
      await send(round + turn, `id=${id}&fail=1`);
    // Uneven, so that the last failure does not fall in step with a timer.
    await sleep(1000 + ((round * 37) % 250));
    const [heard, sent] = [everyoneHears(), now()];
    await send(round + 5, `id=${inside[5]}&fail=1`);
    delays.push(Math.max(...(await heard).map(([{ changed }]) => changed)) - sent);
  }
  await stop();
  return delays;
}

/** Every request is a new visitor, and a quarter of them fail, on both sides alike. */
async function growth(redis) {
  const { fleet, urls, start, stop } = await startFleet(1, redis.url, 'growth');
  await start([25, 100]);
  const rows = [['Requests and visitors', 'Heap, kB', 'Stored in Redis, kB']];
  let sent = 0;
  for (const total of [REQUESTS, REQUESTS * 10]) {
    await autocannon({ url: urls[0], amount: total - sent, sampleInt: 10 });
    sent = total;
    await sleep(1500);
    fleet[0].send('measure');
    const [{ heap, rollout }] = await once(fleet[0], 'message');
    if (rollout?.state !== 'running') throw new Error('The harmless rollout has ended.');
    let bytes = 0;
    for (const key of await redis.run('KEYS', 'growth*monitor*')) {
      bytes += await redis.run('MEMORY', 'USAGE', key, 'SAMPLES', '0');
    }
    rows.push([whole(total), whole(heap / 1000), whole(bytes / 1000)]);
  }
  await stop();
  return rows;
}

export async function throughputRows() {
  const setups = (keepsCookies) =>
    [false, false, true].map((isMonitored) => ({
      route: 'tiny',
      flags: 'rollout',
      isMonitored,
      keepsCookies,
    }));
  return [
    ['Visitors', 'Middleware alone, a second', 'The same, again', 'With the monitor and a rollout'],
    await compare('Browsers that keep cookies', setups(true)),
    await compare('Every request is given the cookie anew', setups(false)),
  ];
}

export async function monitor() {
  const redis = await startRedis();
  try {
    const delays = await rollbackDelays(redis);
    printTable(
      `From the deciding failure until ${PROCESSES} processes on Redis have the flag off`,
      [
        ['Rollbacks', 'Median, ms', 'Longest, ms'],
        [ROLLBACKS, whole(median(delays)), whole(Math.max(...delays))],
      ],
    );
    printTable('Growth during one step', await growth(redis));
  } finally {
    await redis.remove();
  }
  printTable("PostgreSQL's WAL for one busy process", await walRows());
  printTable('Throughput as a share of the middleware alone', await throughputRows());
}
