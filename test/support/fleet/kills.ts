import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../flags';

export const KILLED_FLAG = 'pay';
const LOOKS_AT_EACH_KILL = 15;

/**
 * Kills a flag and turns it back on, again and again. A worker that has had the kill, and the time to
 * back it up, must not have the flag on before that, whatever happens to it.
 */
export function watchKills(workers) {
  const watch = { violations: [], looks: 0 };
  let [isRunning, turn] = [true, 0];
  const set = (rule) =>
    eventually(() => workers[turn++ % workers.length].set(KILLED_FLAG, rule), 60_000);

  async function look(worker, knowing) {
    const isOn = (await worker.flagsOn()).includes(KILLED_FLAG);
    if (knowing.has(worker)) {
      watch.looks++;
      if (isOn) watch.violations.push(`Worker ${workers.indexOf(worker)} revived a killed flag.`);
    } else {
      await worker.sync();
      if (!isOn && !(await worker.status()).stale) knowing.add(worker);
    }
  }

  async function run() {
    await Promise.allSettled(workers.map((worker) => worker.ready()));
    while (isRunning) {
      await set('disabled');
      const knowing = new Set();
      for (let round = 0; round < LOOKS_AT_EACH_KILL && isRunning; round++) {
        // A worker that is killed meanwhile gives no answer.
        await Promise.allSettled(workers.map((worker) => look(worker, knowing)));
        await sleep(50);
      }
      await set('enabled');
    }
  }
  const running = run();
  return Object.assign(watch, { stop: () => ((isRunning = false), running) });
}
