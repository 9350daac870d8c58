import type { Engine } from '../../features/engine';
import type { Rule } from '../../rules/filter';

/** Every rule within these, and within the segments that they use. */
export function partsOf({ filters, snapshot }: Engine, ...given: (Rule | undefined)[]): Rule[] {
  const parts: Rule[] = [];
  // A set's loop also visits what is added during it.
  const rules = new Set(given);
  for (const rule of rules) {
    for (const part of filters.flatten(rule)) {
      parts.push(part);
      const target = filters.of(part).refersTo?.(part);
      if (target?.kind === 'segment') rules.add(snapshot.definitions.segments.get(target.name));
    }
  }
  return parts;
}
