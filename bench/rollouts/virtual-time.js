// Import this before the package, which keeps a copy of the timers that it finds.
import crypto from 'node:crypto';
import { performance } from 'node:perf_hooks';
import { setImmediate as settle } from 'node:timers/promises';
import FakeTimers from '@sinonjs/fake-timers';

const toFake = ['Date', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'];
const clock = FakeTimers.install({ now: Date.UTC(2030, 0, 1), toFake });
performance.now = () => clock.now;

/** The time that a handler takes. No timer fires meanwhile. */
export function spend(ms) {
  clock.now += Math.round(ms);
}

/** Each timer that is due fires once, as after a long sleep, and its work is waited for. */
export async function jumpTo(time) {
  clock.jump(Math.max(0, Math.round(time - clock.now)));
  await settle();
}

/** Lets time pass until the promise has settled. */
export async function waitFor(promise) {
  let isSettled = false;
  promise.finally(() => (isSettled = true)).catch(() => {});
  while (!isSettled) await jumpTo(clock.now + 10);
  return promise;
}

/** Numbers from 0 to 1. The ids that the middleware gives to visitors follow from the seed too. */
export function seeded(seed) {
  let [ids, state] = [0, Math.imul(seed, 0x9e3779b9)];
  crypto.randomUUID = () => crypto.hash('md5', `${seed} ${ids++}`);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}
