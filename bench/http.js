import { fork } from 'node:child_process';
import { once } from 'node:events';
import autocannon from 'autocannon';
import { median, printTable, ratioOf, whole } from './measure.js';

const ROUNDS = 21;
const REQUESTS = 10_000;

async function start(mode) {
  const child = fork(new URL('http-server.js', import.meta.url), [mode]);
  const [port] = await once(child, 'message');
  return { child, url: `http://127.0.0.1:${port}/`, rates: [] };
}

async function requestsPerSecond(url) {
  const headers = { cookie: 'features_visitor=0b0e7c9e-5d0c-4b53-9a55-6f0f6a3f1d11; theme=dark' };
  const run = autocannon({ url, headers, connections: 20, amount: REQUESTS, sampleInt: 100 });
  const began = performance.now();
  let ended;
  run.on('response', () => (ended = performance.now()));
  const result = await run;
  if (result['2xx'] !== REQUESTS) throw new Error(`Only ${result['2xx']} requests succeeded.`);
  return (REQUESTS * 1000) / (ended - began);
}

export async function http() {
  const servers = [await start('without'), await start('with')];
  try {
    for (let round = -2; round < ROUNDS; round++) {
      for (const { url, rates } of round % 2 ? servers : servers.toReversed()) {
        const rate = await requestsPerSecond(url);
        if (round >= 0) rates.push(rate);
      }
    }
  } finally {
    for (const { child } of servers) child.disconnect();
  }
  const [without, withFlags] = servers.map(({ rates }) => rates);
  printTable('An Express route: requests a second', [
    ['Without flags', 'With the middleware and 10 reads', 'Ratio'],
    [whole(median(without)), whole(median(withFlags)), ratioOf(withFlags, without).toFixed(2)],
  ]);
}
