// Who may lose a flag by a change. It errs only one way: where it names nobody, nobody does.
import { isDeepStrictEqual } from 'node:util';
import { toAudiences, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import type { FilterRegistry } from '../../rules/registry';
import { parseTime } from '../../rules/time';
import { isBuiltIn } from '../words/rule-words';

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

/** The parameter that lists who matches. */
const LISTS: Record<string, string> = {
  users: 'users',
  usergroup: 'usergroup',
  attribute: 'in',
  ip: 'in',
};
const NEED_A_USER = ['users', 'usergroup', 'admin'];

const itemsOf = (rule: Rule): string[] | undefined =>
  rule[LISTS[rule.filter] ?? ''] as string[] | undefined;

/** From the time `now` on. */
export function lossesOf(
  before: FlagDefinition,
  after: FlagDefinition,
  filters: FilterRegistry,
  now: number,
): Losses {
  const isOurs = (rule: Rule, filter = rule.filter): boolean =>
    rule.filter === filter && isBuiltIn(rule, filters);
  const windowOf = ({ start, end }: Rule): [number, number] => [
    Math.max(now, start ? parseTime(start as string)! : now),
    end ? parseTime(end as string)! : Infinity,
  ];

  const matchesNobody = (rule: Rule): boolean =>
    toAudiences(rule).length === 0 ||
    (isOurs(rule) && itemsOf(rule)?.length === 0) ||
    (isOurs(rule, 'percentage') && rule.percentage === 0) ||
    (isOurs(rule, 'schedule') && windowOf(rule)[1] <= now);
  const matchesEveryone = (rule: Rule): boolean =>
    (isOurs(rule, 'percentage') && rule.percentage === 100 && rule.by === undefined) ||
    (isOurs(rule, 'schedule') && isDeepStrictEqual(windowOf(rule), [now, Infinity]));

  /** Whether `wide` matches everyone whom `narrow` does. */
  function implies(narrow: Rule, wide: Rule): boolean {
    if (isDeepStrictEqual(narrow, wide)) return true;
    if (!isOurs(narrow) || !isOurs(wide)) return false;
    if (wide.filter === 'loggedin') return NEED_A_USER.includes(narrow.filter);
    if (wide.filter === 'opt-out') return narrow.filter === 'opt-in';
    if (narrow.filter !== wide.filter) return false;
    if (wide.filter === 'schedule') {
      const [[start, end], [first, last]] = [windowOf(narrow), windowOf(wide)];
      return first <= start && end <= last;
    }
    const key = LISTS[wide.filter] ?? 'percentage';
    if (!isDeepStrictEqual({ ...narrow, [key]: 0 }, { ...wide, [key]: 0 })) return false;
    if (key === 'percentage') return (narrow[key] as number) <= (wide[key] as number);
    const listed = new Set(itemsOf(wide));
    return !itemsOf(wide) || !!itemsOf(narrow)?.every((item) => listed.has(item));
  }

  const live = (rule: Rule | undefined): Audience[] =>
    toAudiences(rule).filter((audience) => !audience.some(matchesNobody));
  const covers = (wider: Audience, audience: Audience): boolean =>
    wider.every((wide) => matchesEveryone(wide) || audience.some((rule) => implies(rule, wide)));

  /** The audience without those items of its list that `other` takes in. */
  function minus(audience: Audience, other: Audience): Audience {
    const list = audience.find((rule) => isOurs(rule) && itemsOf(rule));
    const counterpart = other.find((rule) => rule.filter === list?.filter && itemsOf(rule));
    if (!list || !counterpart) return audience;
    const listed = new Set(itemsOf(counterpart));
    const only = (isListed: boolean): Audience => {
      const items = itemsOf(list)!.filter((item) => listed.has(item) === isListed);
      return audience.map((rule) =>
        rule === list ? { ...rule, [LISTS[rule.filter]!]: items } : rule,
      );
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
