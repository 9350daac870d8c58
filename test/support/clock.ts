// The library takes its timers from one object, so a test can move time for it while sockets and files
// go on in real time. What it schedules, such as a poll, is a timeout. A time limit is an interval.
import { timers } from '../../src/support/timers';
import { afterTest } from './cleanup';
import { eventually } from './eventually';

/** Each timer that is running, with its work. */
const [scheduled, limits] = [new Map(), new Map()];
let ahead = 0;

const real = { ...timers, Date, now: performance.now.bind(performance) };
const elapsed = () => real.now() + ahead;

/** `test/support/setup.ts` calls this before each test file. Until a test moves it, it is real time. */
export function installClock() {
  timers.setTimeout = (work, ms) => {
    const run = () => (timers.clearTimeout(timer), work());
    const timer = real.setTimeout(run, ms);
    scheduled.set(timer, { run, due: elapsed() + ms });
    return timer;
  };
  timers.setInterval = (work, ms) => {
    const timer = real.setInterval(work, ms);
    limits.set(timer, work);
    return timer;
  };
  timers.clearTimeout = (timer) => (scheduled.delete(timer), real.clearTimeout(timer));
  timers.clearInterval = (timer) => (limits.delete(timer), real.clearInterval(timer));
}

/** Shows the moved time through `Date` and `performance`, until the test ends. */
function showTime() {
  if (globalThis.Date !== real.Date) return;
  const now = () => real.Date.now() + ahead;
  globalThis.Date = new Proxy(real.Date, {
    construct: (target, args) => new target(...(args.length > 0 ? args : [now()])),
    get: (target, key) => (key === 'now' ? now : target[key]),
  });
  performance.now = elapsed;
  afterTest(() => {
    [globalThis.Date, performance.now, ahead] = [real.Date, real.now, 0];
  });
}

/** Moves the clock at a jump, and runs once each piece of scheduled work that has come due. */
export function advance(ms) {
  showTime();
  ahead += ms;
  for (const [timer, { run, due }] of [...scheduled]) {
    if (due <= elapsed() && scheduled.has(timer)) run();
  }
}

/** Retries `check`, and moves the clock by `step` after each failure. No time limit runs out. */
export const advanceUntil = (check, step = 250) =>
  eventually(async () => {
    try {
      return await check();
    } catch (error) {
      advance(step);
      throw error;
    }
  });

/** Lets time limits run out, until `promise` settles. For a call that will never be answered. */
export async function outwait(promise) {
  let isSettled = false;
  const settled = promise.finally(() => (isSettled = true));
  settled.catch(() => {});
  while (!isSettled) {
    await new Promise((resolve) => real.setTimeout(resolve, 1));
    advance(100);
    for (const step of [...limits.values()]) step();
  }
  return settled;
}
