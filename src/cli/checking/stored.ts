// What `check` learns from the store, and from the monitor's counts beside it.
import type { Engine } from '../../features/engine';
import { CHANGE_KIND, type ChangeEntry } from '../../features/history/change';
import { isKill } from '../../features/overrides/kills';
import { openCounters } from '../../monitor/counters/open';
import { UsageReader } from '../../monitor/usage/reader';
import type { FlagDefinition } from '../../rules/flag';
import type { Draft } from '../../stores/store';
import { messageOf } from '../../support/errors';
import { holdingProcess } from '../../support/timers';
import type { Session } from '../command';
import { currentFlags, overriddenIn } from '../open';
import type { Options } from '../options';

/** A flag's one answer to every request for 30 days, or that no request has read it. */
type Usage = 'on' | 'off' | 'unread';

export interface Stored {
  overridden: ReadonlyMap<string, FlagDefinition>;
  stale: ReadonlyMap<string, Usage>;
  /** The names of kills whose flag is not in the config. */
  strayKills: readonly string[];
}

/** A flag that the monitor has watched for less than 30 days is left out. */
async function staleFlags(engine: Engine): Promise<Map<string, Usage>> {
  const counters = openCounters(engine.store!);
  const reader = new UsageReader(counters);
  const [watched, lastReads] = await holdingProcess(
    Promise.all([reader.longWatched(), reader.lastReads()]).finally(() => counters.close()),
  );
  const stale = new Map<string, Usage>();
  for (const { name, definition, variants } of engine.snapshot.flags.values()) {
    const { on, off } = lastReads(name);
    if (!watched.has(name) || definition.permanent || (on && (off || variants?.personal))) continue;
    stale.set(name, on ? 'on' : off ? 'off' : 'unread');
  }
  return stale;
}

export async function readStore(options: Options, session: Session): Promise<Stored> {
  if (!options.store) return { overridden: new Map(), stale: new Map(), strayKills: [] };
  const features = await currentFlags(options, session);
  const stale = await staleFlags(features).catch((cause: unknown) => {
    session.err(`The monitor's counts were left out: ${messageOf(cause)}\n`);
    return new Map<string, Usage>();
  });
  const strayKills = (features.store!.allLatest(CHANGE_KIND) as Draft[] as ChangeEntry[])
    .filter(({ name, after }) => !features.flags.has(name) && isKill(after, features.filters))
    .map(({ name }) => name);
  return { overridden: overriddenIn(features), stale, strayKills };
}
