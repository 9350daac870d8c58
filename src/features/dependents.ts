import type { Engine } from './engine';
import type { Rule } from '../rules/filter';
import type { Definitions, FlagDefinition } from '../rules/flag';
import type { FilterRegistry } from '../rules/registry';

/** The flags that need this one, directly or through segments and other flags. The nearest are first. */
export function dependentsOf(engine: Engine, name: string): string[] {
  const { flags, segments } = engine.snapshot.definitions;
  return dependentsAmong(flags.values(), segments, engine.filters)(name);
}

/** For asking about many flags, or about flags that are not in force. */
export function dependentsAmong(
  flags: Iterable<FlagDefinition>,
  segments: Definitions['segments'],
  filters: FilterRegistry,
): (name: string) => string[] {
  const bySegment = new Map<string, string[]>();
  const flagsIn = (rule: Rule | undefined): string[] =>
    filters.flatten(rule).flatMap((part) => {
      const target = filters.of(part).refersTo?.(part);
      if (target?.kind !== 'segment') return target?.name ?? [];
      if (!bySegment.has(target.name))
        bySegment.set(target.name, [...new Set(flagsIn(segments.get(target.name)))]);
      return bySegment.get(target.name)!;
    });

  const askers = new Map<string, string[]>();
  for (const flag of flags) {
    for (const needed of [...flagsIn(flag.rule), ...flagsIn(flag.except)]) {
      if (!askers.has(needed)) askers.set(needed, []);
      askers.get(needed)!.push(flag.name);
    }
  }
  return (name) => {
    // A set's loop also visits what is added during it.
    const found = new Set([name]);
    for (const each of found) askers.get(each)?.forEach((asker) => found.add(asker));
    return [...found].slice(1);
  };
}
