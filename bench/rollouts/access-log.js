// Replays a web server's log, in the combined format, under a flag that does nothing.
// Usage: node bench/rollouts/access-log.js <file> [rollouts]
import { jumpTo, seeded, waitFor } from './virtual-time.js';
import { readFileSync } from 'node:fs';
import { Browser, Client } from './client.js';
import { startFleet } from './fleet.js';

const LINE = /^(\S+) \S+ \S+ \[(\d+)\/(\w+)\/(\d+):(.*?)\] "(\w+) (\/\S*)[^"]*" (\d+) .*"([^"]*)"$/;
const IS_BOT = /bot|spider|crawl|slurp|feed|rss|^(?!mozilla|opera)/i;
const IS_FILE = /\.(?!html?$)\w{2,5}$/;

const [file, count = 100] = process.argv.slice(2);
const requests = readFileSync(file, 'latin1')
  .split('\n')
  .flatMap((line) => {
    const [, address, day, month, year, clock, method, url, status, agent] = LINE.exec(line) ?? [];
    const time = Date.parse(`${day} ${month} ${year} ${clock}`);
    return address ? { address, time, method, url, status, agent } : [];
  })
  .sort((a, b) => a.time - b.time);

/** Every page reads the flag, each top folder is a route, and each request ends as the log says. */
function addRoutes(app) {
  const answer = (req, res) => {
    if (!IS_FILE.test(req.path)) req.features.has('new');
    res.status(Number(req.headers['x-status'])).end();
  };
  const found = requests.filter(({ status }) => status < 400);
  for (const folder of new Set(found.flatMap(({ url }) => /^\/\w+(?=\/)/.exec(url) ?? [])))
    app.all(`${folder}/*rest`, answer);
  app.set('env', 'test').all('/', answer).use(answer);
}

async function replay(seed) {
  const flag = { filter: 'percentage', percentage: 0, seed: `seed-${seed}` };
  const rest = requests.slice(Math.floor((seeded(seed)() * requests.length) / 4));
  const [fleet, clients] = [await startFleet(flag, addRoutes), new Map()];
  await waitFor(fleet.monitor.startRollout('new'));
  const offset = Date.now() - rest[0].time;
  for (const { address, time, method, url, status, agent } of rest) {
    await jumpTo(time + offset);
    if (fleet.rollout.state !== 'running') break;
    const key = `${address} ${agent}`;
    if (!clients.has(key))
      clients.set(key, new (IS_BOT.test(agent) ? Client : Browser)(fleet.nextApp, address));
    await clients.get(key).send(method, url, { accept: '*/*', 'x-status': status });
  }
  await fleet.close();
  return fleet.rollout.state;
}

const endings = {};
for (let seed = 1; seed <= count; seed++) {
  const state = await replay(seed);
  endings[state] = (endings[state] ?? 0) + 1;
}
console.log(`${requests.length} requests:`, endings);
