import nodeTimers from 'node:timers';

const isFaked = 'clock' in nodeTimers.setTimeout || nodeTimers.setTimeout.name !== 'setTimeout';

/**
 * Timers that an app's tests do not fake: ours repeat for ever, and wait for real files and servers.
 * Jest fakes only the globals. Sinon and node:test patch the module too, so we keep a copy of it,
 * unless they got there first: a copy of their fakes would stay in use after the test.
 */
export const timers = isFaked ? nodeTimers : { ...nodeTimers };

/** Keeps no process alive. */
export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => timers.setTimeout(resolve, ms).unref());
}

/** Lets other requests in, between two pieces of long work. */
export const nextTurn = (): Promise<void> => new Promise((resolve) => timers.setImmediate(resolve));

/** A process that is frozen, or too busy to read an answer, counts one step for the whole pause. */
const STEP_MS = 100;

/** Resolves to `undefined` if `promise` takes too long. The timer keeps no process alive. */
export async function within<T>(
  ms: number,
  promise: Promise<T>,
): Promise<{ value: T } | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    let steps = Math.ceil(ms / STEP_MS);
    timer = timers.setInterval(() => --steps <= 0 && resolve(undefined), STEP_MS).unref();
  });
  try {
    return await Promise.race([promise.then((value) => ({ value })), late]);
  } finally {
    timers.clearInterval(timer);
  }
}

/** Our sockets and timers let a process end, so a call that the app waits for must hold it. */
export function holdingProcess<T>(promise: Promise<T>): Promise<T> {
  const timer = timers.setInterval(() => {}, 60_000);
  return promise.finally(() => timers.clearInterval(timer));
}
