import type { Test } from '../rules/filter';
import type { Variant } from '../rules/variants';

/** A `const enum`, which compiles to bare numbers: exported constants cost a look-up each. */
export const enum Outcome {
  Unread,
  Off,
  On,
  /** Off, and not to be negated: the flag failed, or there is no such flag. */
  InDoubt,
}

/** A declared flag that a set has answered for. It has a variant only if that was asked for. */
export type Read = [name: string, isOn: boolean, variant: string | undefined];

/** What else a set remembers about a flag. A test stands for what it returned. */
type Question = 'variant' | 'failure' | 'reported' | 'announced' | 'unknown' | Test;

/** All that one set remembers. */
export class Answers {
  // Two bits for each flag's slot. A `Map` would take longer to fill than the rules take to run,
  // and the first 32 slots need no array.
  #first = 0;
  #second = 0;
  #later: number[] | undefined;
  #others: Map<Question, Map<string, unknown>> | undefined;

  outcomeAt(slot: number): Outcome {
    const word = slot < 16 ? this.#first : slot < 32 ? this.#second : this.#later?.[slot >> 4];
    return ((word ?? 0) >> ((slot & 15) * 2)) & 3;
  }

  setOutcome(slot: number, outcome: Outcome): void {
    const bits = outcome << ((slot & 15) * 2);
    if (slot < 16) this.#first |= bits;
    else if (slot < 32) this.#second |= bits;
    else this.setLater(slot >> 4, bits);
  }

  eachRead(slotNames: readonly string[], visit: (...read: Read) => void): void {
    const words = this.#later?.length ?? 2;
    for (let index = 0; index < words; index++) {
      let word = index === 0 ? this.#first : index === 1 ? this.#second : this.#later![index]!;
      for (let slot = index * 16; word !== 0; slot++, word >>>= 2) {
        const name = slotNames[slot];
        const outcome: Outcome = word & 3;
        if (name === undefined || outcome === Outcome.Unread) continue;
        visit(name, outcome === Outcome.On, this.recall<Variant>('variant', name)?.name);
      }
    }
  }

  private setLater(word: number, bits: number): void {
    const later = (this.#later ??= [0, 0, 0, 0]);
    while (later.length <= word) later.push(0);
    later[word]! |= bits;
  }

  recall<Answer>(question: Question, flag: string): Answer | undefined {
    return this.#others?.get(question)?.get(flag) as Answer | undefined;
  }

  /** Calls `work` the first time that this question is asked about this flag. */
  once<Answer>(question: Question, flag: string, work: () => Answer): Answer {
    this.#others ??= new Map();
    let answers = this.#others.get(question);
    if (!answers) this.#others.set(question, (answers = new Map<string, unknown>()));
    // Marked first, in case `work` leads back here.
    if (!answers.has(flag)) answers.set(flag, undefined).set(flag, work());
    return answers.get(flag) as Answer;
  }
}
