// Who loses a flag by a change: those who would have had it at some time from now on, and will not.
import { isDeepStrictEqual } from 'node:util';
import { ruleOfAudience, toAudiences, type Audience } from '../../../rules/audiences';
import type { Rule } from '../../../rules/filter';
import type { FlagDefinition } from '../../../rules/flag';
import { likeness } from '../differences';
import { all, Formulas, not } from './formula';
import type { FlagsBySide, Formula, Side, Surroundings } from './formula';
import { Answer, Search } from './search';

export type { FlagsBySide, Surroundings };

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

/** Some visitors, at a time. */
type Who = (time: number | undefined) => Formula;

export class Losses {
  readonly #formulas: Formulas;
  readonly #search = new Search();

  constructor(
    private readonly changed: Record<Side, FlagDefinition>,
    private readonly around: Surroundings,
    private readonly now: number,
  ) {
    this.#formulas = new Formulas(changed, around);
  }

  /** Of the changed flag itself. */
  own(): Loss[] {
    const { before, after } = this.changed;
    const [had, has] = [this.#who('before', before.rule), this.#who('after', after.rule)];
    const wasExcepted = this.#who('before', before.except ?? NOBODY, true);
    return [
      ...this.#beyond('rule', (audience) => this.#anyone([audience], [wasExcepted, has])),
      ...this.#beyond('except', (exception) => this.#anyone([exception, had, has], [wasExcepted])),
    ];
  }

  /** Whether anyone loses a flag that depends on the changed one. `undefined` if it can't be known. */
  isLost(name: string): boolean | undefined {
    const answer = this.#anyone(
      [(time) => this.#formulas.ofFlag(name, 'before', time)],
      [(time) => this.#formulas.ofFlag(name, 'after', time)],
    );
    return answer === Answer.Maybe ? undefined : answer === Answer.Yes;
  }

  #who(side: Side, rule: Rule, isException = false): Who {
    return (time) => this.#formulas.of(rule, this.changed[side].name, side, time, isException);
  }

  /** Of the old audiences or the new exceptions, those in which `ask` finds someone. */
  #beyond(list: 'rule' | 'except', ask: (who: Who) => Answer): Loss[] {
    const isException = list === 'except';
    const [side, otherSide]: [Side, Side] = isException ? ['after', 'before'] : ['before', 'after'];
    const others = toAudiences(this.changed[otherSide][list]);
    const whoOf = (other: Audience): Who =>
      this.#who(otherSide, ruleOfAudience(other), isException);
    const isWithin = (narrow: Who, wide: Who): boolean =>
      this.#anyone([narrow], [wide]) === Answer.No;

    return toAudiences(this.changed[side][list]).flatMap((audience) => {
      const isKept = others.some((other) => isDeepStrictEqual(other, audience));
      if (isKept && !this.#mayShift(audience)) return [];
      const who = this.#who(side, ruleOfAudience(audience), isException);
      const alike = others.filter((other) => likeness(audience, other) > 0);
      // Far quicker than asking about the whole flag, if it has many audiences.
      if (alike.some((other) => isWithin(who, whoOf(other)))) return [];
      const answer = ask(who);
      if (answer === Answer.No) return [];
      const rest = alike.reduce((left, other) => withoutListed(left, other, this.around), audience);
      const isPartial = rest === audience && alike.some((other) => isWithin(whoOf(other), who));
      return { audience: rest, isPartial, isException, isCertain: answer === Answer.Yes };
    });
  }

  /** Whether the same audience can hold other people afterwards, through a flag that changes too. */
  #mayShift(audience: Audience): boolean {
    const { flags, filters } = this.around;
    if (flags?.before === flags?.after) return false;
    return filters.flatten(ruleOfAudience(audience)).some((rule) => !!filters.of(rule).refersTo);
  }

  /** Whether anyone, from now on, is in all of `met` and none of `unmet`. */
  #anyone(met: Who[], unmet: Who[]): Answer {
    const at = (time: number | undefined): Answer =>
      this.#search.anyone(
        all(...met.map((who) => who(time)), ...unmet.map((who) => not(who(time)))),
      );
    let answer = at(this.now);
    const { moments, ramps } = this.#formulas;
    const times = [...moments.values()].flat().flatMap((time) => [time - 1, time]);
    for (const time of new Set(times.filter((each) => each > this.now))) {
      if (answer === Answer.Yes) return answer;
      answer = Math.max(answer, at(time));
    }
    // Two ramps can cross between their ends.
    const mayBeMissed = answer === Answer.No && ramps.size > 1;
    return mayBeMissed && at(undefined) !== Answer.No ? Answer.Maybe : answer;
  }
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
