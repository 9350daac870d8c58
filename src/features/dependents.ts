import type { Snapshot } from '../evaluation/snapshot';
import type { Rule } from '../rules/filter';

/** For each snapshot and flag, the flags whose rules ask for it. */
const askersIn = new WeakMap<Snapshot, Map<string, string[]>>();

/** The flags that need this one, directly or through segments and other flags. The nearest are first. */
export function dependentsOf({ snapshot }: { snapshot: Snapshot }, name: string): string[] {
  if (!askersIn.has(snapshot)) askersIn.set(snapshot, findAskers(snapshot));
  const askers = askersIn.get(snapshot)!;
  // A set's loop also visits what is added during it.
  const found = new Set([name]);
  for (const each of found) askers.get(each)?.forEach((asker) => found.add(asker));
  return [...found].slice(1);
}

function findAskers({ definitions, filters }: Snapshot): Map<string, string[]> {
  const bySegment = new Map<string, string[]>();
  const flagsIn = (rule: Rule | undefined): string[] =>
    filters.flatten(rule).flatMap((part) => {
      const target = filters.of(part).refersTo?.(part);
      if (target?.kind !== 'segment') return target?.name ?? [];
      if (!bySegment.has(target.name))
        bySegment.set(target.name, [...new Set(flagsIn(definitions.segments.get(target.name)))]);
      return bySegment.get(target.name)!;
    });

  const askers = new Map<string, string[]>();
  for (const flag of definitions.flags.values()) {
    for (const needed of [...flagsIn(flag.rule), ...flagsIn(flag.except)]) {
      if (!askers.has(needed)) askers.set(needed, []);
      askers.get(needed)!.push(flag.name);
    }
  }
  return askers;
}
