// For work that goes on until `close()`. These keep neither the process nor their work alive, so flags
// that nobody closed, as in each file of an app's tests, are freed with everything that they lead to.
import { timers } from './timers';
import { weakly } from './weakly';

/** Holds its work. Once nothing holds this, the timer stops. */
export interface WeakTimer {
  readonly work: () => unknown;
  stop(): void;
}

export function weakTimeout(ms: number, work: () => unknown): WeakTimer {
  const timer = timers.setTimeout(weakly(work), ms).unref();
  return { work, stop: () => timers.clearTimeout(timer) };
}

export function weakInterval(ms: number, work: () => unknown): WeakTimer {
  const repeat = (): void => {
    timer = weakTimeout(ms, repeat);
    work();
  };
  let timer = weakTimeout(ms, repeat);
  return { work, stop: () => timer.stop() };
}
