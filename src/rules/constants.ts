import type { Rule } from './filter';
import type { FilterRegistry } from './registry';

const constant = (matches: boolean): Rule => ({ filter: matches ? 'enabled' : 'disabled' });

export const answerOf = ({ filter }: Rule): boolean | undefined =>
  filter === 'enabled' ? true : filter === 'disabled' ? false : undefined;

/**
 * The rule without the parts that are the same for everyone, such as an empty list, or else `enabled`
 * or `disabled`. `isKnown` may give the answers of more conditions.
 */
export function withoutConstants(
  rule: Rule,
  filters: FilterRegistry,
  isKnown?: (condition: Rule) => boolean | undefined,
): Rule {
  if (!['any', 'all', 'not'].includes(rule.filter)) {
    const listed = rule[filters.of(rule).list ?? ''] as unknown[] | undefined;
    const answer = listed?.length === 0 ? false : isKnown?.(rule);
    return answer === undefined ? rule : constant(answer);
  }
  const parts = [rule.of as Rule].flat().map((part) => withoutConstants(part, filters, isKnown));
  const open = parts.filter((part) => answerOf(part) === undefined);
  if (rule.filter === 'not')
    return open[0] ? { ...rule, of: open[0] } : constant(!answerOf(parts[0]!));
  const decisive = rule.filter === 'any';
  if (parts.map(answerOf).includes(decisive)) return constant(decisive);
  return open.length > 0 ? { ...rule, of: open } : constant(!decisive);
}
