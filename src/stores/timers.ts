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
