// A rule seen as `any` of `all`. Both directions keep the order of the parts, because a part that
// fails matters only if it is reached.
import { isDeepStrictEqual } from 'node:util';
import type { Rule } from './filter';

/** Conditions that must all match. A percentage among them is the share, and none means everyone. */
export type Audience = readonly Rule[];

/** The parts of nested `any`s or `all`s, without those that can't change the answer. */
function partsOf(rule: Rule, joiner: 'any' | 'all', neutral: string): Rule[] {
  if (rule.filter === neutral) return [];
  if (rule.filter !== joiner) return [rule];
  return (rule.of as Rule[]).flatMap((part) => partsOf(part, joiner, neutral));
}

function joined(parts: readonly Rule[], joiner: 'any' | 'all', neutral: string): Rule {
  return parts.length > 1 ? { filter: joiner, of: parts } : (parts[0] ?? { filter: neutral });
}

/** A rule matches whoever is in any of its audiences. */
export function toAudiences(rule: Rule | undefined): Audience[] {
  const alternatives = rule ? partsOf(rule, 'any', 'disabled') : [];
  return alternatives.flatMap((alternative) => {
    const conditions = partsOf(alternative, 'all', 'enabled');
    // An `all` around one part is only a wrapper, and that part may be an `any`.
    const isWrapper = conditions.length === 1 && conditions[0] !== alternative;
    return isWrapper ? toAudiences(conditions[0]) : [conditions];
  });
}

export const ruleOfAudience = (audience: Audience): Rule => joined(audience, 'all', 'enabled');

export function toRule(audiences: readonly Audience[]): Rule {
  return joined(audiences.map(ruleOfAudience), 'any', 'disabled');
}

/** The conditions that every audience has, each once. */
export function sharedConditions(rule: Rule): Audience {
  const [first = [], ...others] = toAudiences(rule);
  const has = (audience: Audience, condition: Rule): boolean =>
    audience.some((each) => isDeepStrictEqual(each, condition));
  return first.filter(
    (condition, index) =>
      !has(first.slice(0, index), condition) && others.every((other) => has(other, condition)),
  );
}

export const isTurnedOff = ({ rule }: { rule: Rule }): boolean => toAudiences(rule).length === 0;

const matchesNobody = ({ filter, percentage }: Rule): boolean =>
  filter === 'disabled' || (filter === 'percentage' && percentage === 0);

export const isOffForAll = (rule: Rule): boolean =>
  toAudiences(rule).every((audience) => audience.some(matchesNobody));
