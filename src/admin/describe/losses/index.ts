// Who loses a flag by a change: those who would have had it at some time from now on, and will not.
import { isDeepStrictEqual } from 'node:util';
import { ruleOfAudience, toAudiences, type Audience } from '../../../rules/audiences';
import type { Rule } from '../../../rules/filter';
import type { FlagDefinition } from '../../../rules/flag';
import { likeness } from '../differences';
import { all, Formulas, not, type Formula, type Surroundings } from './formula';
import { Answer, Search } from './search';

export type { Surroundings };

export interface Loss {
  /** A list in it leaves out the items that are kept. */
  audience: Audience;
  /** It has been made narrower. */
  isPartial: boolean;
  /** It is a new exception, and not an audience that had the flag. */
  isException: boolean;
  /** False if it can't be known whether anyone in it loses the flag. */
  isCertain: boolean;
}

const NOBODY: Rule = { filter: 'disabled' };

/** Answers whether anyone, from `now` on, matches all of `met` and none of `unmet`. */
function askerFor(
  flag: string,
  around: Surroundings,
  now: number,
): (met: Rule[], unmet: Rule[]) => Answer {
  const [formulas, search] = [new Formulas(around), new Search()];
  return (met, unmet) => {
    const at = (time: number | undefined): Answer => {
      const formula = (rule: Rule): Formula => formulas.of(rule, flag, time);
      return search.anyone(all(...met.map(formula), ...unmet.map(formula).map(not)));
    };
    let answer = at(now);
    const moments = [...formulas.moments.values()].flat().flatMap((time) => [time - 1, time]);
    for (const time of new Set(moments.filter((each) => each > now))) {
      if (answer === Answer.Yes) return answer;
      answer = Math.max(answer, at(time));
    }
    // Two ramps can cross between their ends.
    const mayBeMissed = answer === Answer.No && formulas.ramps.size > 1;
    return mayBeMissed && at(undefined) !== Answer.No ? Answer.Maybe : answer;
  };
}

export function lossesOf(
  before: FlagDefinition,
  after: FlagDefinition,
  around: Surroundings,
  now: number,
): Loss[] {
  const anyone = askerFor(before.name, around, now);
  const isWithin = (narrow: Audience, wide: Audience): boolean =>
    anyone([ruleOfAudience(narrow)], [ruleOfAudience(wide)]) === Answer.No;
  const exceptedBefore = before.except ?? NOBODY;

  /** Of the audiences that are not among `others`, those in which `ask` finds someone. */
  function beyond(
    audiences: Audience[],
    others: Audience[],
    isException: boolean,
    ask: (rule: Rule) => Answer,
  ): Loss[] {
    return audiences.flatMap((audience) => {
      if (others.some((other) => isDeepStrictEqual(other, audience))) return [];
      const alike = others.filter((other) => likeness(audience, other) > 0);
      // Far quicker than asking about the whole flag, if it has many audiences.
      if (alike.some((other) => isWithin(audience, other))) return [];
      const answer = ask(ruleOfAudience(audience));
      if (answer === Answer.No) return [];
      const rest = alike.reduce((left, other) => withoutListed(left, other, around), audience);
      const isPartial = rest === audience && alike.some((other) => isWithin(other, audience));
      return { audience: rest, isPartial, isException, isCertain: answer === Answer.Yes };
    });
  }

  return [
    ...beyond(toAudiences(before.rule), toAudiences(after.rule), false, (audience) =>
      anyone([audience], [exceptedBefore, after.rule]),
    ),
    ...beyond(toAudiences(after.except), toAudiences(before.except), true, (exception) =>
      anyone([exception, before.rule, after.rule], [exceptedBefore]),
    ),
  ];
}

/** The audience without the items of its list that `other` has, if nothing else sets the two apart. */
function withoutListed(audience: Audience, other: Audience, { filters }: Surroundings): Audience {
  const emptied = (rule: Rule): Rule => ({ ...rule, [filters.of(rule).list ?? '']: [] });
  const changed = other.filter((rule) => !audience.some((each) => isDeepStrictEqual(each, rule)));
  const [counterpart] = changed;
  const key = changed.length === 1 ? filters.of(counterpart!).list : undefined;
  const list = audience.find(
    (rule) => key && key in rule && isDeepStrictEqual(emptied(rule), emptied(counterpart!)),
  );
  if (!list) return audience;
  const kept = new Set(counterpart![key!] as string[]);
  const lost = (list[key!] as string[]).filter((item) => !kept.has(item));
  return audience.map((rule) => (rule === list ? { ...list, [key!]: lost } : rule));
}
