// Who may lose a flag by a change. It errs only one way: where it names nobody, nobody does.
import { isDeepStrictEqual } from 'node:util';
import { toAudiences, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import type { FilterRegistry } from '../../rules/registry';

export interface Loss {
  /** A list in it has only the items that are lost. */
  audience: Audience;
  /** Some of it is known not to be lost. */
  isPartial: boolean;
}

export interface Losses {
  /** Audiences of which no audience afterwards is sure to hold everyone. */
  dropped: Loss[];
  /** Exceptions that may shut out someone new. */
  excepted: Loss[];
}

/** From the time `now` on. */
export function lossesOf(
  before: FlagDefinition,
  after: FlagDefinition,
  filters: FilterRegistry,
  now: number,
): Losses {
  const itemsOf = (rule: Rule): string[] | undefined =>
    rule[filters.of(rule).list ?? ''] as string[] | undefined;
  const withItems = (rule: Rule, items: string[]): Rule => ({
    ...rule,
    [filters.of(rule).list!]: items,
  });
  const lastingAnswer = (rule: Rule): boolean | undefined => {
    const common = filters.of(rule).commonAnswer?.(rule, now, String);
    return common?.isLasting ? common.matches : undefined;
  };
  const matchesNobody = (rule: Rule): boolean =>
    toAudiences(rule).length === 0 || itemsOf(rule)?.length === 0 || lastingAnswer(rule) === false;

  /** Whether `wide` matches everyone whom `narrow` does. */
  function implies(narrow: Rule, wide: Rule): boolean {
    if (isDeepStrictEqual(narrow, wide)) return true;
    const filter = filters.of(narrow);
    if (narrow.filter !== wide.filter)
      return filter.implies === wide.filter && filters.isBuiltIn(wide);
    if (!filter.list) return filter.covers?.(wide, narrow, now) ?? false;
    if (!isDeepStrictEqual(withItems(narrow, []), withItems(wide, []))) return false;
    const listed = new Set(itemsOf(wide));
    return !itemsOf(wide) || !!itemsOf(narrow)?.every((item) => listed.has(item));
  }

  const live = (rule: Rule | undefined): Audience[] =>
    toAudiences(rule).filter((audience) => !audience.some(matchesNobody));
  const covers = (wider: Audience, audience: Audience): boolean =>
    wider.every((wide) => lastingAnswer(wide) || audience.some((rule) => implies(rule, wide)));

  /** The audience without those items of its list that `other` takes in. */
  function minus(audience: Audience, other: Audience): Audience {
    const list = audience.find(itemsOf);
    const counterpart = other.find((rule) => rule.filter === list?.filter && itemsOf(rule));
    if (!list || !counterpart) return audience;
    const listed = new Set(itemsOf(counterpart));
    const only = (isListed: boolean): Audience => {
      const items = itemsOf(list)!.filter((item) => listed.has(item) === isListed);
      return audience.map((rule) => (rule === list ? withItems(rule, items) : rule));
    };
    return covers(other, only(true)) ? only(false) : audience;
  }

  const beyond = (audiences: Audience[], others: Audience[]): Loss[] =>
    audiences
      .filter((audience) => !others.some((other) => covers(other, audience)))
      .map((audience) => others.reduce(minus, audience))
      .filter((audience) => !audience.some(matchesNobody))
      .map((audience) => ({
        audience,
        isPartial: others.some((other) => covers(audience, other)),
      }));

  const hadIt = live(before.rule);
  return {
    dropped: beyond(hadIt, live(after.rule)),
    excepted: hadIt.length > 0 ? beyond(live(after.except), live(before.except)) : [],
  };
}
