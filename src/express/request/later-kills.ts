import { Snapshot } from '../../evaluation/snapshot';
import { isOffForAll } from '../../rules/audiences';
import type { FlagDefinition } from '../../rules/flag';

/** By the latest snapshot and then the held one, since many connections hold the same. */
const results = new WeakMap<Snapshot, WeakMap<Snapshot, Snapshot>>();

const isOff = (flag: FlagDefinition | undefined): boolean =>
  !flag || !!flag.broken || isOffForAll(flag.rule);

/** The flags that a connection holds, with those off that have since been turned off for everyone. */
export function withLaterKills(held: Snapshot, latest: Snapshot): Snapshot {
  // It has given no answers that are worth keeping.
  if (held.definitions.isUnloaded) return latest;
  const byHeld = results.get(latest) ?? new WeakMap<Snapshot, Snapshot>();
  if (!byHeld.has(held)) results.set(latest, byHeld.set(held, turnOff(held, latest)));
  return byHeld.get(held)!;
}

function turnOff(held: Snapshot, latest: Snapshot): Snapshot {
  let flags: Map<string, FlagDefinition> | undefined;
  for (const [name, flag] of held.definitions.flags) {
    const now = latest.definitions.flags.get(name);
    if (now === flag || !isOff(now) || isOff(flag)) continue;
    const { source, broken } = now ?? { ...flag, broken: 'it has left the config file' };
    flags ??= new Map(held.definitions.flags);
    flags.set(name, { ...flag, rule: { filter: 'disabled' }, except: undefined, source, broken });
  }
  return flags ? new Snapshot({ ...held.definitions, flags }, held.filters, held) : held;
}
