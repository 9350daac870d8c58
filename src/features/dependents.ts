import type { Snapshot } from '../evaluation/snapshot';
import type { Rule } from '../rules/filter';
import { cached } from '../support/cached';

/** For each snapshot and flag, the flags whose rules ask for it. */
const askersIn = new WeakMap<Snapshot, Map<string, string[]>>();

/** The flags that need this one, directly or through segments and other flags. The nearest are first. */
export function dependentsOf({ snapshot }: { snapshot: Snapshot }, name: string): string[] {
  const askers = cached(askersIn, snapshot, () => findAskers(snapshot));
  // A set's loop also visits what is added during it.
  const found = new Set([name]);
  for (const each of found) askers.get(each)?.forEach((asker) => found.add(asker));
  return [...found].slice(1);
}

function findAskers({ definitions, filters }: Snapshot): Map<string, string[]> {
  const bySegment = new Map<string, string[]>();
  const flagsIn = (...rules: (Rule | undefined)[]): string[] =>
    filters.referencesIn(...rules).flatMap(({ kind, name }) => {
      if (kind === 'flag') return name;
      return cached(bySegment, name, () => [...new Set(flagsIn(definitions.segments.get(name)))]);
    });

  const askers = new Map<string, string[]>();
  for (const { name, rule, except } of definitions.flags.values()) {
    for (const needed of flagsIn(rule, except)) cached(askers, needed, () => []).push(name);
  }
  return askers;
}
