// Changes to one part of a rule that leave the rest of it alone.
import type { Rule } from '../rules/filter';

const partsOf = (rule: Rule): readonly Rule[] =>
  rule.filter === 'any' || rule.filter === 'all' ? (rule.of as Rule[]) : [];

export const isConstant = ({ filter }: Rule): boolean =>
  filter === 'enabled' || filter === 'disabled';

/** The rules with one of these filters. Those under `not` mean the opposite, and are left out. */
export function find(rule: Rule, filters: readonly string[]): Rule[] {
  return filters.includes(rule.filter)
    ? [rule]
    : partsOf(rule).flatMap((part) => find(part, filters));
}

export function replace(rule: Rule, old: Rule, replacement: Rule): Rule {
  if (rule === old) return replacement;
  const parts = partsOf(rule);
  return parts.length > 0
    ? { ...rule, of: parts.map((part) => replace(part, old, replacement)) }
    : rule;
}

export function narrowed(rule: Rule, condition: Rule): Rule {
  return { filter: 'all', of: [...(rule.filter === 'all' ? partsOf(rule) : [rule]), condition] };
}

export function alternatives(rule: Rule | undefined): readonly Rule[] {
  return rule?.filter === 'any' ? partsOf(rule) : rule ? [rule] : [];
}

export function anyOf(rules: readonly Rule[]): Rule | undefined {
  return rules.length > 1 ? { filter: 'any', of: rules } : rules[0];
}
