import { fork } from 'node:child_process';
import { once } from 'node:events';
import autocannon from 'autocannon';
import { median, printTable, ratioOf, whole } from './measure.js';

// Many short rounds, because a shared machine's speed drifts within seconds.
const ROUNDS = 100;
const WARM_UP_ROUNDS = 20;
const REQUESTS = 1000;

async function start(setup) {
  const child = fork(new URL('http-server.js', import.meta.url), [JSON.stringify(setup)]);
  const [port] = await once(child, 'message');
  return { child, url: `http://127.0.0.1:${port}/`, rates: [] };
}

async function requestsPerSecond(url) {
  const headers = { cookie: 'features_visitor=0b0e7c9e-5d0c-4b53-9a55-6f0f6a3f1d11; theme=dark' };
  const run = autocannon({ url, headers, connections: 20, amount: REQUESTS, sampleInt: 10 });
  const began = performance.now();
  let ended;
  run.on('response', () => (ended = performance.now()));
  const result = await run;
  if (result['2xx'] !== REQUESTS) throw new Error(`Only ${result['2xx']} requests succeeded.`);
  return (REQUESTS * 1000) / (ended - began);
}

async function compare(label, route) {
  const setups = [undefined, undefined, {}, { cacheHeaders: false }];
  const servers = await Promise.all(setups.map((options) => start({ route, options })));
  try {
    for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
      for (const { url, rates } of round % 2 ? servers : servers.toReversed()) {
        const rate = await requestsPerSecond(url);
        if (round >= 0) rates.push(rate);
      }
    }
  } finally {
    for (const { child } of servers) child.disconnect();
  }
  const [without, ...others] = servers.map(({ rates }) => rates);
  return [
    label,
    whole(median(without)),
    ...others.map((rates) => ratioOf(rates, without).toFixed(2)),
  ];
}

export async function http() {
  printTable('An Express route: throughput as a share of that without flags', [
    [
      'Route',
      'Requests a second without',
      'Without, again',
      'With flags',
      'With `cacheHeaders: false`',
    ],
    await compare('Sends 8 bytes', 'bare'),
    await compare('Renders a 100-row table', 'page'),
  ]);
}
