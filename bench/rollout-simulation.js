// One guarded rollout in simulated time. The traffic is made up; the votes, the slow lines, the
// merging of four processes' writes and the decisions are the package's own.
import { SlowLines } from '../dist/monitor/requests/slow-lines.js';
import { Ballot, sheetOf } from '../dist/monitor/rollouts/ballot.js';
import { decide, MOST_PROXIES, ROW_NAMES, weigh } from '../dist/monitor/rollouts/evidence.js';
import { Outbox } from '../dist/monitor/tallies/outbox.js';
import { mergeRows } from '../dist/monitor/tallies/rows.js';
import { positionOf, rolloutSeed } from '../dist/rules/bucketing.js';

export const STEPS = [1, 5, 25, 50, 100];
const STEP_SECONDS = 3600;
const VISITORS_FOR_A_STEP = 20;
const PROCESSES = 4;
const REQUESTS_A_MINUTE = 290;
const ERROR_RATE = 0.005;
/** So that sessions are under way, and the slow lines have settled, when the rollout starts. */
const WARM_UP_SECONDS = 900;
const GIVE_UP_SECONDS = 12 * 3600;
/** Of a Pareto distribution from 2 up, cut off at 500. */
const SESSION_SHAPE = 1.3;
const MEAN_SESSION = 6.9;

export function seeded(seed) {
  let state = seed * 0x9e3779b9;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** Requests by the second in which they are due. */
class Traffic {
  #due = new Map();
  #count = 0;

  constructor(random, scenario, positionFor) {
    Object.assign(this, { random, scenario, positionFor });
  }

  send(visitor, second) {
    if (!this.#due.has(second)) this.#due.set(second, []);
    this.#due.get(second).push(visitor);
  }

  visitor(id, address, fields) {
    return { id, address, at: this.positionFor(id), left: 1, retries: 0, ...fields };
  }

  take(second) {
    const { random, scenario } = this;
    const arrivals = ((scenario.load?.(second) ?? 1) * REQUESTS_A_MINUTE) / 60 / MEAN_SESSION;
    for (let wait = -Math.log(random()); wait < arrivals; wait -= Math.log(random())) {
      const left = Math.min(500, Math.floor(2 / random() ** (1 / SESSION_SHAPE)));
      const number = this.#count++;
      this.send(
        this.visitor(`v${number}`, `a${number % (scenario.addresses ?? Infinity)}`, { left }),
        second,
      );
    }
    scenario.intrude?.(this, second);
    const requests = this.#due.get(second) ?? [];
    this.#due.delete(second);
    return requests;
  }

  /** Most visitors try a failed request again, up to three times. */
  after(visitor, second, hasFailed) {
    if (visitor.isBot) return;
    if (hasFailed && visitor.retries < 3 && this.random() < 0.7) {
      visitor.retries++;
      return this.send(visitor, second + 2);
    }
    visitor.retries = 0;
    if (--visitor.left > 0)
      this.send(visitor, second + 1 + Math.floor(-20 * Math.log(this.random())));
  }
}

/** The monitor, in a fleet that shares one store. */
export function ourMonitor() {
  const store = new Map();
  const tallies = { write: (rows) => mergeRows(store, rows) };
  const fleet = Array.from({ length: PROCESSES }, () => ({
    lines: new SlowLines(),
    addresses: new Set(),
  }));
  return {
    store,
    startStep(step) {
      store.clear();
      for (const process of fleet) {
        process.outbox?.discard(sheetOf(process.step));
        Object.assign(process, { step, outbox: new Outbox() });
        process.ballot = new Ballot(step, VISITORS_FOR_A_STEP, process.outbox, process.ballot);
        process.addresses.forEach((address) => process.ballot.noteAddress(address));
      }
    },
    observe(turn, { id, address, at }, isInside, { status, ms }) {
      const { lines, ballot, addresses } = fleet[turn % PROCESSES];
      if (addresses.size <= MOST_PROXIES) addresses.add(address);
      const ending = {
        route: '/',
        isFailure: status >= 500,
        isSlow: lines.isSlow('/', ms),
        isUnfinished: false,
        isTurnedAway: status === 404,
      };
      ballot?.observe({ isInside, id, position: () => at, address: () => address }, ending);
    },
    /** A look can only come out differently after a vote from inside, or when the step is due. */
    wantsLook: (isDue) => isDue || fleet.some(({ ballot }) => ballot.hasNews),
    async decide(percentage, isDue) {
      for (const { ballot, outbox } of fleet) {
        ballot.hasNews = false;
        await outbox.send(tallies);
      }
      const sheet = Object.fromEntries(
        ROW_NAMES.map((name) => [name, store.get(name) ?? new Map()]),
      );
      return decide(weigh(sheet, percentage), { visitors: VISITORS_FOR_A_STEP, isDue });
    },
  };
}

/** Rolls back at twice the error rate outside, once 100 requests and 5 errors inside are in. */
export function plainThreshold() {
  let sides;
  let visitors;
  return {
    startStep() {
      sides = [0, 1].map(() => ({ requests: 0, errors: 0 }));
      visitors = new Set();
    },
    observe(_turn, { id }, isInside, { status }) {
      if (!sides) return;
      sides[Number(isInside)].requests++;
      sides[Number(isInside)].errors += Number(status >= 500);
      if (isInside) visitors.add(id);
    },
    wantsLook() {
      return true;
    },
    decide(_percentage, isDue) {
      const [outside, inside] = sides;
      const isWorse = inside.errors / inside.requests > (2 * outside.errors) / outside.requests;
      if (inside.requests >= 100 && inside.errors >= 5 && isWorse) return 'roll back';
      return isDue && visitors.size >= VISITORS_FOR_A_STEP ? 'widen' : 'wait';
    },
  };
}

function respond(scenario, random, visitor, isInside, second) {
  if (scenario.isNewPage && !isInside) return { status: 404, ms: 5 };
  const usual = scenario.errorRate?.(second) ?? ERROR_RATE;
  const rate = visitor.isBot ? 1 : Math.max(usual, isInside ? (scenario.breaks ?? 0) : 0);
  // Log-normal, with a median of 120 ms.
  const normal = Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  const ms = 120 * Math.exp(0.5 * normal) * (isInside ? (scenario.slows ?? 1) : 1);
  return { status: random() < rate ? 500 : 200, ms };
}

/** Returns how it ended, and how many visitors with the flag hit an error until then. */
export async function simulate(scenario, judge, seed) {
  const random = seeded(seed);
  const bucketSeed = rolloutSeed(`flag-${seed}`);
  const traffic = new Traffic(random, scenario, (id) => positionOf(bucketSeed, id));
  const steps = STEPS.filter((step) => step >= (scenario.from ?? 0));
  const harmed = new Set();
  let [percentage, began, turn] = [0, 0, 0];
  const widen = (second) => {
    [percentage, began] = [steps.shift(), second];
    judge.startStep(`${seed}-${percentage}`);
  };

  for (let second = -WARM_UP_SECONDS; second < GIVE_UP_SECONDS; second++) {
    if (second === 0) widen(second);
    for (const visitor of traffic.take(second)) {
      const isInside = visitor.at < percentage * 1000;
      const response = respond(scenario, random, visitor, isInside, second);
      judge.observe(turn++, visitor, isInside, response);
      if (isInside && response.status === 500) harmed.add(visitor.id);
      traffic.after(visitor, second, response.status === 500);
      // The flag's own extra requests, which fail no more often than others.
      for (let extra = isInside ? (scenario.extraRequests ?? 0) : 0; extra > 0; extra--) {
        judge.observe(turn++, visitor, true, respond(scenario, random, visitor, true, second));
      }
    }
    const isDue = second - began >= STEP_SECONDS;
    if (second < 0 || !judge.wantsLook(isDue && second % 10 === 0)) continue;
    const decision = await judge.decide(percentage, isDue);
    if (decision === 'widen') widen(second);
    if (percentage === 100) return { ending: 'done', harmed: harmed.size };
    if (decision === 'roll back' || decision === 'pause')
      return { ending: decision, harmed: harmed.size };
  }
  return { ending: 'stuck', harmed: harmed.size };
}
