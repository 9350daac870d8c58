import type { Engine } from '../features/engine';
import { openCounters } from '../monitor/counters/open';
import { UsageReader } from '../monitor/usage/reader';
import { holdingProcess } from '../support/timers';

export interface Staleness {
  kind: 'unread' | 'one-answer';
  /** To follow the flag's name. */
  message: string;
}

/** What 30 days of the monitor's counts say against each flag. Nothing, if there are fewer. */
export async function stalenessIn(engine: Engine): Promise<Map<string, Staleness>> {
  const counters = openCounters(engine.store!);
  const reader = new UsageReader(counters);
  const [watched, lastReads] = await holdingProcess(
    Promise.all([reader.longWatched(), reader.lastReads()]).finally(() => counters.close()),
  );
  const found = new Map<string, Staleness>();
  for (const { name, definition, variants } of engine.snapshot.flags.values()) {
    const { on, off } = lastReads(name);
    if (!watched.has(name) || definition.permanent || (on && (off || variants?.personal))) continue;
    const answer = on ? 'on' : 'off';
    found.set(
      name,
      on || off
        ? {
            kind: 'one-answer',
            message: `has been ${answer} for every request for 30 days. Run "retire ${name} --${answer}", or mark it "permanent".`,
          }
        : {
            kind: 'unread',
            message:
              'has been read by no request for 30 days. Retire it, unless a job or another app reads it.',
          },
    );
  }
  return found;
}
