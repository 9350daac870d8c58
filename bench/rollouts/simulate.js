// One guarded rollout with default settings, in virtual time. The visitors are made up. Express, the
// middleware, the monitor and the memory store are real, and are used through their public API.
import { jumpTo, seeded, waitFor } from './virtual-time.js';
import { Browser, Client, leave } from './client.js';
import { startFleet } from './fleet.js';
import { GOAL, shopFor } from './shop.js';

const VISITORS_AN_HOUR = 300;
const SENDS_THE_FORM = 0.8;
const MAKES_A_MISTAKE = 0.15;
const TRIES_AGAIN = 0.7;
/** So that visits are under way, and the monitor knows the routes' usual times, at the start. */
const WARM_UP_SECONDS = 1800;
const GIVE_UP_SECONDS = 3 * 86_400;

const addressOf = (number) => `198.${18 + (number >> 16)}.${(number >> 8) & 255}.${number & 255}`;

// Each of these yields the seconds until it goes on.

async function* visit({ random, scenario }, { browser, headers }) {
  if (scenario.onePage) return void (await browser.send('GET', '/checkout', headers));
  const think = () => 2 - 20 * Math.log(1 - random());
  async function* attempt(method, url, firstUrl = url) {
    for (let tries = 1; ; tries++) {
      const res = await browser.send(method, tries === 1 ? firstUrl : url, headers);
      yield think();
      if (!res.writableEnded) return (yield scenario.patience, leave(res), {});
      const hasWorked = res.statusCode === 200 && (method === 'GET' || res.req.method === 'GET');
      if (hasWorked) return res.locals;
      const isOwnMistake = tries === 1 && firstUrl !== url && res.statusCode === 422;
      if (!isOwnMistake && (tries === 3 || random() > TRIES_AGAIN)) return {};
    }
  }
  async function* send({ action }) {
    if (!action || random() > SENDS_THE_FORM) return;
    const mistakes = MAKES_A_MISTAKE * (action.endsWith('old') ? 1 : (scenario.strictness ?? 1));
    yield* attempt('POST', action, random() < mistakes ? `${action}&mistake=1` : action);
  }
  yield* attempt('GET', '/');
  if (random() >= (scenario.meetsTheFlag ?? 1)) return;
  if (scenario.signsIn) {
    yield* attempt('GET', '/checkout');
    browser.user = `user-${headers['x-person']}`;
  }
  const page = yield* attempt('GET', '/checkout');
  for (const [method, url, more] of page.extras ?? []) {
    const res = await browser.send(method, url, { ...headers, ...more });
    yield think();
    leave(res);
  }
  if (page.link) yield* send(yield* attempt('GET', page.link));
  yield* send(page);
}

function* arrivals(world) {
  const { random, scenario, fleet, seconds } = world;
  const { users, inOffice = 0, perHour = VISITORS_AN_HOUR, load = () => 1 } = scenario;
  const accounts = [];
  const person = (number) => ({
    browser: new Browser(
      fleet.nextApp,
      addressOf(random() < inOffice ? 0 : number),
      users && `user-${number}`,
    ),
    headers: { 'x-person': String(number), 'x-luck': String(random()), ...scenario.headers },
  });
  for (let count = 0; ; count++) {
    const user = Math.floor(random() * users);
    world.begin(visit(world, users ? (accounts[user] ??= person(user)) : person(count)));
    yield (-3600 / (perHour * load(seconds()))) * Math.log(1 - random());
  }
}

async function* bot({ fleet }, { path, every }) {
  const client = new Client(fleet.nextApp, '203.0.113.1');
  for (;;) yield (await client.send('GET', path), every);
}

/** Every two hours, 300 addresses with no cookies each ask for a few pages, some broken or missing. */
async function* botWaves({ fleet, random }) {
  for (let wave = 0; ; wave++) {
    yield 7200 * random();
    for (let request = 0; request < 900; request++) {
      const client = new Client(fleet.nextApp, addressOf(0x10000 + wave * 300 + (request % 300)));
      const [method, url] = [
        ['GET', '/checkout?broken=1'],
        ['GET', '/checkout'],
        ['POST', '/wp-login'],
      ][Math.floor(random() * 3)];
      yield (await client.send(method, url), 0.3);
    }
  }
}

/** One process after the other is replaced, and forgets what it had seen. */
async function* deploys({ fleet }, every) {
  for (let count = 0; ; count++)
    yield (await fleet.restart(count % 2), count % 2 ? every - 60 : 60);
}

/** One client picks visitor ids that are inside even the first step, and fails with each. */
async function* chosenIds({ fleet }, addresses) {
  yield WARM_UP_SECONDS + 600;
  for (let tries = 0, found = 0; found < 50; tries++) {
    const visitorId = `chosen-${tries}`;
    if (!fleet.features.evaluate({ visitorId }).has('new')) continue;
    const browser = new Browser(fleet.nextApp, `203.0.113.${found++ % addresses}`);
    browser.cookies.set('features_visitor', visitorId);
    for (const path of ['/checkout', '/always-broken']) await browser.send('GET', path);
    yield 1;
  }
}

/** Returns how it ended, how many people met the bug until then, and how many hours it took. */
export async function simulate(scenario, seed) {
  const start = Date.now() + WARM_UP_SECONDS * 1000;
  const [hurt, agenda] = [new Set(), []];
  const world = {
    scenario,
    random: seeded(seed),
    seconds: () => (Date.now() - start) / 1000,
    hurt: (req) => hurt.add(req.headers['x-person']),
    begin(script, time = Date.now()) {
      agenda.splice(agenda.findLastIndex((each) => each.time <= time) + 1, 0, { time, script });
    },
  };
  const variants = scenario.variant && { variants: ['a', 'b', 'c'] };
  const flag = { filter: 'percentage', percentage: 0, seed: `seed-${seed}`, ...variants };
  const { addRoutes, before } = shopFor(scenario, world);
  const fleet = await startFleet(flag, addRoutes, { before, options: scenario.middleware });
  world.fleet = fleet;
  world.begin(arrivals(world));
  if (scenario.bot) world.begin(bot(world, scenario.bot));
  if (scenario.hasBotWaves) world.begin(botWaves(world));
  if (scenario.chosenIdsFrom) world.begin(chosenIds(world, scenario.chosenIdsFrom));

  async function runUntil(seconds) {
    while (world.seconds() < seconds) {
      const { time, script } = agenda.shift();
      await jumpTo(time);
      if (fleet.rollout && fleet.rollout.state !== 'running') return;
      const { done, value: wait } = await script.next();
      if (!done) world.begin(script, Date.now() + wait * 1000);
    }
  }
  await runUntil(0);
  await waitFor(fleet.monitor.startRollout('new', scenario.hasGoal ? { goal: GOAL } : {}));
  if (scenario.deployEvery) world.begin(deploys(world, scenario.deployEvery));
  await runUntil(GIVE_UP_SECONDS);
  const { state, percentage, reason } = fleet.rollout;
  await fleet.close();
  const hours = world.seconds() / 3600;
  return { state, percentage, reason, hurt: hurt.size, hours, problems: [...fleet.problems] };
}
