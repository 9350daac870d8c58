// Whether any visitor satisfies a formula. A yes has an example, a no has a proof, and the rest is a maybe.
import { Visitor } from '../../../rules/context/visitor';
import type { Evaluation } from '../../../rules/filter';
import type { Trait } from '../../../rules/samples';
import type { Atom, Formula } from './formula';

export const enum Answer {
  No,
  Maybe,
  Yes,
}

/** A rule can be made to need any amount of searching, and the site must not wait for that. */
const MOST_STEPS = 1_000_000;
const MOST_DEPTH = 1000;

export class Search {
  #steps = 0;
  /** What the visitor who is being made up matches, and does not. By each atom's id. */
  readonly #chosen = new Map<number, { atom: Atom; matches: boolean }>();
  readonly #known = new Map<string, Answer>();

  anyone(formula: Formula): Answer {
    const open = this.#evaluate(formula);
    if (this.#steps > MOST_STEPS || this.#chosen.size > MOST_DEPTH) return Answer.Maybe;
    if (open === false) return Answer.No;
    if (open === true) {
      const answers = [...this.#chosen.values()].map(({ atom }) => this.#isPossible(atom));
      return answers.includes(Answer.Maybe) ? Answer.Maybe : Answer.Yes;
    }
    let best = Answer.No;
    for (const matches of [true, false]) {
      this.#chosen.set(open.id, { atom: open, matches });
      const answer = this.#isPossible(open) === Answer.No ? Answer.No : this.anyone(formula);
      this.#chosen.delete(open.id);
      if (answer === Answer.Yes) return answer;
      if (answer === Answer.Maybe) best = answer;
    }
    return best;
  }

  /** The formula's answer so far, or else the first atom that it waits for. */
  #evaluate(formula: Formula): boolean | Atom {
    if (++this.#steps > MOST_STEPS) return false;
    if (typeof formula === 'boolean') return formula;
    if (formula.kind === 'atom') return this.#chosen.get(formula.id)?.matches ?? formula;
    if (formula.kind === 'not') {
      const inner = this.#evaluate(formula.of);
      return typeof inner === 'boolean' ? !inner : inner;
    }
    const decisive = formula.kind === 'any';
    let open: Atom | undefined;
    for (const part of formula.of) {
      const answer = this.#evaluate(part);
      if (answer === decisive) return decisive;
      if (typeof answer !== 'boolean') open ??= answer;
    }
    return open ?? !decisive;
  }

  /** Whether one visitor can have all that has been chosen about this atom's trait. */
  #isPossible({ samples, isFree }: Atom): Answer {
    if (!samples) return isFree ? Answer.Yes : Answer.Maybe;
    this.#steps += this.#chosen.size;
    const related = [...this.#chosen.values()].filter(
      ({ atom }) => atom.samples?.trait.name === samples.trait.name,
    );
    const key = related.map(({ atom, matches }) => `${atom.id}${matches ? '+' : '-'}`).join();
    if (!this.#known.has(key)) {
      const side = (wanted: boolean): Atom[] =>
        related.filter(({ matches }) => matches === wanted).map(({ atom }) => atom);
      this.#known.set(key, canHold(samples.trait, side(true), side(false)));
    }
    return this.#known.get(key)!;
  }
}

/** Whether a visitor can match all of `met`, and none of `unmet`. */
function canHold(trait: Trait, met: Atom[], unmet: Atom[]): Answer {
  const isCovered = (narrow: Atom): boolean =>
    unmet.some(
      (wide) => wide.filter === narrow.filter && wide.filter.covers?.(wide.rule, narrow.rule),
    );
  if (met.some(isCovered)) return Answer.No;
  const hasExample = (sources: Atom[], yes: Atom[], no: Atom[]): boolean =>
    sources.some((source) => someValueOf(source, trait, yes, no));

  const listing = met.find(({ samples }) => samples!.areAll);
  if (met.length === 0 && fits(new Visitor({}), [], unmet)) return Answer.Yes;
  if (hasExample(listing ? [listing] : [...met, ...unmet], met, unmet)) return Answer.Yes;
  if (listing && !trait.several) return Answer.No;

  // No one value does it all. Each rule that is met still needs a value that the others leave alone.
  for (const atom of met) {
    const { areAll, family } = atom.samples!;
    const rivals = areAll ? unmet : unmet.filter(({ samples }) => samples!.family === family);
    if ((areAll || family) && !hasExample([atom, ...(areAll ? [] : rivals)], [atom], rivals))
      return Answer.No;
  }
  return trait.several === 'yes' ? Answer.Yes : Answer.Maybe;
}

function someValueOf(source: Atom, trait: Trait, met: Atom[], unmet: Atom[]): boolean {
  for (const value of source.samples!.values()) {
    if (fits(new Visitor(trait.contextWith(value)), met, unmet)) return true;
  }
  return false;
}

function fits(visitor: Visitor, met: Atom[], unmet: Atom[]): boolean {
  // An atom's test asks for nothing else.
  const evaluation = { visitor, choice: (flag) => visitor.previews[flag] } as Evaluation;
  const matches = ({ test, flag }: Atom): boolean => test(evaluation, flag);
  return !unmet.some(matches) && met.every(matches);
}
