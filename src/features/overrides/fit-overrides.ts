import { describeFault, type ReferenceChecker } from '../../config/read/references';
import type { FlagDefinition } from '../../rules/flag';

/** Checks the references in the flags as they stand, starting from those named. */
type Check = (names: readonly string[]) => ReferenceChecker;
export type Fallback = (name: string, cause: string) => FlagDefinition;

/**
 * Puts the candidates into `flags`. One that would make a cycle, or refer to nothing, gets its
 * `fallback` in its place. Returns the cause for each of those, by name.
 */
export function fitOverrides(
  flags: Map<string, FlagDefinition>,
  candidates: readonly FlagDefinition[],
  check: Check,
  fallback: Fallback,
): Map<string, string> {
  const names = candidates.map(({ name }) => name);
  const refused = new Map<string, string>();

  for (const flag of candidates) flags.set(flag.name, flag);
  const withAll = check(names);
  if (withAll.faults.length === 0) return refused;

  for (const name of names) flags.set(name, fallback(name, ''));
  const withNone = check(names);
  // A flag that neither refers to another nor is referred to can't be at fault.
  const suspects = new Set([...withAll.linkedFlags, ...withNone.linkedFlags]);
  for (const flag of candidates) if (!suspects.has(flag.name)) flags.set(flag.name, flag);

  function admit(flag: FlagDefinition): boolean {
    flags.set(flag.name, flag);
    const [fault] = check([flag.name, ...linked]).faults;
    refused.delete(flag.name);
    if (!fault) return true;
    refused.set(flag.name, describeFault(fault));
    flags.set(flag.name, fallback(flag.name, describeFault(fault)));
    return false;
  }

  // In an order that every process agrees on.
  let waiting = candidates.filter(({ name }) => suspects.has(name));
  waiting.sort((a, b) => (a.name < b.name ? -1 : 1));
  const linked = waiting.map(({ name }) => name);
  // One may need a variant that a later one brings, so go round until a round admits nobody.
  for (;;) {
    const left = waiting.filter((flag) => !admit(flag));
    if (left.length === waiting.length) return refused;
    waiting = left;
  }
}
