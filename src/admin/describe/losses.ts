// Who loses a flag by a change. This compares audiences by their form, so it can warn of a loss that
// nobody suffers. It never keeps quiet about a real one.
import { isDeepStrictEqual } from 'node:util';
import { toAudiences, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import type { FilterRegistry } from '../../rules/registry';
import { parseTime } from '../../rules/time';
import { audienceInWords } from '../../rules/words/audience-words';
import type { Wording } from '../../rules/words/rule-words';
import { joinWords } from '../../support/words';
import { kindOfAudience, without } from './differences';

/** Past this many pairs of conditions, a changed audience is compared with no other. */
const MOST_PAIRS = 10_000;
/** By a filter's name, the filters that match only some of its visitors. */
const NARROWER: Record<string, string[]> = {
  loggedin: ['admin', 'usergroup', 'users'],
  'opt-out': ['opt-in'],
};

type Uncovered = { audience: Audience; rest: Audience; isNarrowed: boolean };

/** Compares what rules will match from the time `now` on. */
class Comparison {
  constructor(
    private readonly filters: FilterRegistry,
    private readonly now: number,
  ) {}

  /** A rule's audiences, without those that can never have anyone in them again. */
  audiencesOf(rule: Rule | undefined): Audience[] {
    const canMatch = (condition: Rule): boolean => this.#lastingAnswer(condition) !== false;
    return toAudiences(rule).filter((audience) => audience.every(canMatch));
  }

  /** Each audience that `others` do not plainly include, with the `rest` of it that they leave out. */
  uncovered(audiences: Audience[], others: Audience[]): Uncovered[] {
    const changed = without(audiences, others);
    const compared = changed.flat().length * others.flat().length <= MOST_PAIRS ? others : [];
    const added = without(compared, audiences);
    return changed.flatMap((audience) => {
      const rest = this.#remainder(audience, compared);
      const isNarrowed = added.some((other) => !this.#remainder(other, [audience]));
      return rest ? { audience, rest, isNarrowed } : [];
    });
  }

  #remainder(audience: Audience, others: readonly Audience[]): Audience | undefined {
    const unmet = others.map((other) => other.filter((wanted) => !this.#implies(audience, wanted)));
    if (unmet.some((conditions) => conditions.length === 0)) return undefined;
    const alone = unmet.filter((conditions) => conditions.length === 1).flat();
    const rest = audience.map((rule) => this.#withoutItemsOf(alone, rule));
    return rest.every((rule) => rule !== undefined) ? rest : undefined;
  }

  /** The rule without the items that those like it list too, or `undefined` if none is left. */
  #withoutItemsOf(others: Rule[], rule: Rule): Rule | undefined {
    const key = this.filters.of(rule).list;
    if (!key || !rule[key]) return rule;
    const isAlike = (other: Rule): boolean =>
      key in other && isDeepStrictEqual({ ...other, [key]: [] }, { ...rule, [key]: [] });
    const lists = others.filter(isAlike).map((other) => other[key] as string[]);
    if (lists.length === 0) return rule;
    const items = without(rule[key] as string[], lists.flat());
    return items.length > 0 ? { ...rule, [key]: items } : undefined;
  }

  /** Whether everyone in the audience plainly meets the condition. */
  #implies(audience: Audience, wanted: Rule): boolean {
    const isEnough = (given: Rule): boolean => {
      if (isDeepStrictEqual(given, wanted)) return true;
      if (!this.filters.isBuiltIn(given) || !this.filters.isBuiltIn(wanted)) return false;
      if (given.filter !== wanted.filter) return !!NARROWER[wanted.filter]?.includes(given.filter);
      if (given.filter === 'schedule') return this.#isDuring(given, wanted);
      return !!this.filters.of(given).covers?.(wanted, given);
    };
    return this.#lastingAnswer(wanted) === true || audience.some(isEnough);
  }

  #isDuring(inner: Rule, outer: Rule): boolean {
    const startOf = ({ start }: Rule): number =>
      Math.max(this.now, start ? parseTime(start as string)! : 0);
    const endOf = ({ end }: Rule): number => (end ? parseTime(end as string)! : Infinity);
    return startOf(outer) <= startOf(inner) && endOf(inner) <= endOf(outer);
  }

  #lastingAnswer(rule: Rule): boolean | undefined {
    const answer = this.filters.of(rule).answerForEveryone?.(rule, this.now, String);
    return answer?.isLasting ? answer.matches : undefined;
  }
}

export function lossWarnings(
  before: FlagDefinition,
  after: FlagDefinition,
  wording: Wording,
  time: number,
): string[] {
  const comparison = new Comparison(wording.filters, time);
  const [old, now] = [comparison.audiencesOf(before.rule), comparison.audiencesOf(after.rule)];
  if (old.length === 0 || before.broken) return [];
  if (now.length === 0 || after.broken) return ['Everyone who has the flag loses it.'];

  const lost: string[] = [];
  const doubtful: string[] = [];
  const newKinds = new Set(without(now, old).map(kindOfAudience));
  for (const { audience, rest, isNarrowed } of comparison.uncovered(old, now)) {
    const who = audienceInWords(rest, wording);
    // Of a removed audience or a shortened list, we can name exactly who goes.
    const isRemoved = !isNarrowed && !newKinds.has(kindOfAudience(audience));
    const isExact = isRemoved || rest.some((it) => !audience.includes(it));
    if (isExact) lost.push(who);
    else (isNarrowed ? lost : doubtful).push(`some of those in “${who}”`);
  }
  const excepted = comparison
    .uncovered(comparison.audiencesOf(after.except), comparison.audiencesOf(before.except))
    .map(({ rest }) => audienceInWords(rest, wording));

  const [sure, unsure, barred] = [lost, doubtful, excepted].map((it) => joinWords(it, 'and', 5));
  return [
    sure && `People who lose the flag: ${sure} (unless an audience still includes them).`,
    barred && `People who lose the flag, if they have it: ${barred}.`,
    unsure && `People who may lose the flag: ${unsure}.`,
  ].filter(Boolean) as string[];
}
