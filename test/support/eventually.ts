import { setTimeout as sleep } from 'node:timers/promises';

/** Retries `check` until it stops throwing. The limit, in real time, only keeps a failure from hanging. */
export async function eventually(check, limitMs = 20_000) {
  const signal = AbortSignal.timeout(limitMs);
  for (let pause = 2; ; pause = Math.min(pause + 2, 20)) {
    try {
      return await check();
    } catch (error) {
      if (signal.aborted) throw error;
      await sleep(pause);
    }
  }
}
