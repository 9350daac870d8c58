// Answers rules with yes, no or "it depends", for when there is no real request to ask.
import type { Rule } from '../rules/filter';
import type { Snapshot } from './snapshot';
import { cached } from '../support/cached';
import { quote } from '../support/words';

export interface Verdict {
  /** `undefined` when it depends on something that is not known. */
  matches: boolean | undefined;
  /** Clauses that can follow "because". */
  reasons: readonly string[];
  /** What it depends on. */
  needs?: readonly string[];
  /** It is a no through doubt, which neither `not` nor `except` turns into a yes. */
  isInDoubt?: boolean;
}

/** Judges a rule that has no others inside it. `owner` is the flag or segment that it stands in. */
export type LeafEvaluator = (rule: Rule, owner: string) => Verdict;

const MOST_REASONS = 8;

export const verdict = (matches: boolean | undefined, ...reasons: string[]): Verdict => ({
  matches,
  reasons,
});

export const inDoubt = (reason: string): Verdict => ({
  ...verdict(false, reason),
  isInDoubt: true,
});

const opposite = (found: Verdict): Verdict =>
  found.matches === undefined || found.isInDoubt ? found : { ...found, matches: !found.matches };

/** `decisive` is the answer that one part alone can give: yes for `any`, no for `all`. */
function combined(parts: Verdict[], decisive: boolean): Verdict {
  const matches = [decisive, undefined].findIndex((it) =>
    parts.some((part) => part.matches === it),
  );
  const answer = [decisive, undefined, !decisive].at(matches);
  // While it is open, what is known of the other parts is still worth telling.
  const deciding = parts.filter((part) => answer === undefined || part.matches === answer);
  const all = (key: 'reasons' | 'needs'): string[] =>
    [...new Set(deciding.flatMap((part) => part[key] ?? []))].slice(0, MOST_REASONS);
  const isInDoubt =
    answer === false && deciding[decisive ? 'some' : 'every']((part) => part.isInDoubt);
  return { matches: answer, reasons: all('reasons'), needs: all('needs'), isInDoubt };
}

export class PartialEvaluator {
  readonly #known = new Map<string, Verdict>();

  constructor(
    private readonly snapshot: Pick<Snapshot, 'definitions' | 'filters'>,
    private readonly leaf: LeafEvaluator,
  ) {}

  flag(name: string): Verdict {
    return cached(this.#known, `flag ${name}`, () => {
      const { rule, except, broken } = this.snapshot.definitions.flags.get(name)!;
      if (broken) return inDoubt(broken);
      if (!except) return this.rule(rule, name);
      const allowed = opposite(this.rule(except, name));
      const reasons =
        allowed.matches === false && !allowed.isInDoubt
          ? allowed.reasons.map((reason) => `an exception applies: ${reason}`)
          : allowed.matches
            ? []
            : allowed.reasons;
      return combined([this.rule(rule, name), { ...allowed, reasons }], false);
    });
  }

  rule(rule: Rule, owner: string): Verdict {
    const parts = (): Verdict[] => [rule.of as Rule].flat().map((part) => this.rule(part, owner));
    switch (this.snapshot.filters.isBuiltIn(rule) && rule.filter) {
      case 'any':
      case 'all':
        return combined(parts(), rule.filter === 'any');
      case 'not':
        return opposite(parts()[0]!);
      case 'segment':
        return this.#segment(rule.segment as string);
      case 'feature':
        return this.#prerequisite(rule, owner);
      default:
        return this.leaf(rule, owner);
    }
  }

  #segment(name: string): Verdict {
    return cached(this.#known, `segment ${name}`, () =>
      this.rule(this.snapshot.definitions.segments.get(name)!, name),
    );
  }

  #prerequisite(rule: Rule, owner: string): Verdict {
    const other = rule.feature as string;
    const { matches, reasons, needs, isInDoubt } = this.flag(other);
    if (matches === undefined) return { matches, reasons: [], needs };
    if (matches && rule.variant) return this.leaf(rule, owner);
    const why = !matches && reasons[0] ? ` (${reasons[0]})` : '';
    const reason = `the flag ${quote(other)} is ${matches ? 'on' : 'off'}${why}`;
    return { ...verdict(matches, reason), isInDoubt };
  }
}
