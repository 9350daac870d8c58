import type { Rule } from './filter';
import type { Definitions } from './flag';
import type { FilterRegistry } from './registry';

/** What the names in a rule stand for. A snapshot is one. */
export interface RuleScope {
  readonly filters: FilterRegistry;
  readonly definitions: Pick<Definitions, 'segments'>;
}

/** Every rule within these, and within the segments that they use. */
export function partsOf(
  { filters, definitions }: RuleScope,
  ...given: (Rule | undefined)[]
): Rule[] {
  const parts: Rule[] = [];
  // A set's loop also visits what is added during it.
  const rules = new Set(given);
  for (const rule of rules) {
    for (const part of filters.flatten(rule)) {
      parts.push(part);
      const target = filters.of(part).refersTo?.(part);
      if (target?.kind === 'segment') rules.add(definitions.segments.get(target.name));
    }
  }
  return parts;
}
