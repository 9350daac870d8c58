import { setTimeout as sleep } from 'node:timers/promises';
import { freezeServer } from './freeze-server';
import { COMMENT_PREFIX } from './workload';

/** Longer than a call's time limit, and than a file store's lock lasts. */
const LONG_MS = 3200;

// Each fault begins when it is called, and returns a function that ends it.

export const processFaults = (worker) => ({
  async 'worker killed'() {
    await worker.kill();
    return worker.restart;
  },
  'worker frozen'() {
    worker.freeze();
    return worker.thaw;
  },
});

export const networkFaults = (relay) => ({
  'answers to writes lost'() {
    relay.loseAnswersTo(COMMENT_PREFIX);
    return relay.mend;
  },
  'connections dropped'() {
    relay.cut();
    return relay.mend;
  },
  'connections stalled'() {
    relay.stall();
    return relay.mend;
  },
});

export const serverFaults = (server) => ({
  async 'server killed'() {
    await server.kill();
    return server.start;
  },
  'server frozen': () => freezeServer(server),
});

/** Plans `count` faults for one victim, with every kind among them. One of them is long. */
export function planFaults(faults, count, random) {
  const kinds = Object.keys(faults);
  const all = Array.from({ length: count }, (_, index) => kinds[index % kinds.length]);
  const long = random.between(0, count - 1);
  return random.shuffle(all).map((kind, index) => ({
    kind,
    begin: faults[kind],
    delay: random.between(0, 150),
    duration: index === long ? LONG_MS : random.between(20, 300),
  }));
}

export async function inject({ begin, delay, duration }) {
  await sleep(delay);
  const end = await begin();
  await sleep(duration);
  await end();
}
