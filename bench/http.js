import { fork } from 'node:child_process';
import { once } from 'node:events';
import autocannon from 'autocannon';
import { median, printTable, ratioOf, whole } from './measure.js';

// Many short rounds, because a shared machine's speed drifts within seconds.
const ROUNDS = 15;
const WARM_UP_ROUNDS = 10;
const RUNS = 7;
const REQUESTS = 1000;
/** The real page takes far longer than the others. */
const REAL_PAGE_REQUESTS = 200;
const CONNECTIONS = 20;
const COOKIES = 'features_visitor=0b0e7c9e-5d0c-4b53-9a55-6f0f6a3f1d11; theme=dark';

/** A request for each visitor, with the cookies that their first one was given. */
async function returningVisitors(url) {
  const requests = [];
  for (let visit = 0; visit < REQUESTS; visit++) {
    const headers = { cookie: COOKIES, 'x-visit': String(visit) };
    const response = await fetch(url, { headers });
    await response.arrayBuffer();
    const given = response.headers.getSetCookie().map((line) => line.split(';')[0]);
    requests.push({ headers: { ...headers, cookie: [COOKIES, ...given].join('; ') } });
  }
  return requests;
}

async function start(setup) {
  const child = fork(new URL('http-server.js', import.meta.url), [JSON.stringify(setup)]);
  const [port] = await once(child, 'message');
  const url = `http://127.0.0.1:${port}/`;
  const requests = setup.keepsCookies && (await returningVisitors(url));
  const amount = setup.route === 'real' ? REAL_PAGE_REQUESTS : REQUESTS;
  return { child, url, rates: [], requests, amount };
}

async function requestsPerSecond({ url, requests, amount }) {
  const waiting = [...(requests || [])];
  const run = autocannon({
    url,
    headers: { cookie: COOKIES },
    connections: CONNECTIONS,
    amount,
    sampleInt: 10,
    setupClient: (client) =>
      requests && client.setRequests(waiting.splice(0, REQUESTS / CONNECTIONS)),
  });
  const began = performance.now();
  let ended;
  run.on('response', () => (ended = performance.now()));
  const result = await run;
  if (result['2xx'] !== amount) throw new Error(`Only ${result['2xx']} requests succeeded.`);
  return (amount * 1000) / (ended - began);
}

/** A comparison is fair only if every app does the same work. */
async function checkPagesAgree(servers) {
  const pages = await Promise.all(servers.map(async ({ url }) => (await fetch(url)).text()));
  const sizes = pages.map((page) => page.length);
  if (new Set(sizes).size > 1) throw new Error(`The pages differ in size: ${sizes}.`);
}

async function runRounds(setups) {
  const servers = await Promise.all(setups.map(start));
  await checkPagesAgree(servers);
  const results = servers.map(({ rates }) => rates);
  try {
    for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
      // Rotated, so that each has every place in turn and none runs twice in a row.
      servers.push(servers.shift());
      for (const server of servers) {
        const rate = await requestsPerSecond(server);
        if (round >= 0) server.rates.push(rate);
      }
    }
  } finally {
    for (const { child } of servers) child.disconnect();
  }
  return results;
}

/** With new processes each time, because now and then V8 optimises one far better than its twin. */
export async function compare(label, setups) {
  const runs = [];
  for (let run = 0; run < RUNS; run++) runs.push(await runRounds(setups));
  const ratios = setups
    .slice(1)
    .map((_, index) => median(runs.map((rates) => ratioOf(rates[index + 1], rates[0]))));
  return [
    label,
    whole(median(runs.flatMap(([baseline]) => baseline))),
    ...ratios.map((ratio) => ratio.toFixed(2)),
  ];
}

const setupsFor = (route) =>
  ['hand-written', 'hand-written', 'ours', 'none'].map((flags) => ({ route, flags }));

export async function http() {
  printTable('Whole requests: throughput as a share of hand-written flags', [
    ['Route', 'Hand-written, a second', 'Hand-written, again', 'express-features', 'No flags'],
    await compare('Reads 10 flags and sends a few bytes', setupsFor('tiny')),
    await compare('A guarded page with 10 imported macros and 50 reads', setupsFor('page')),
    await compare(
      "GOV.UK Frontend's template with three components and 10 reads",
      setupsFor('real'),
    ),
  ]);
}
