/** A `const enum`, which compiles to bare numbers: exported constants cost a look-up each. */
export const enum Outcome {
  Unread,
  Off,
  On,
  /** Off, and not to be negated: the flag failed, or there is no such flag. */
  InDoubt,
}

/** Anything but an outcome that a set works out about a flag: a name for it, or the test itself. */
type Question = string | object;

/** All that one set remembers. */
export class Answers {
  /**
   * A hash table of `index << 2 | outcome`, where 0 is a free slot. A `Map` would take longer to
   * fill than the rules take to run, and an array would cost more with every flag in the config.
   */
  #slots = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
  #count = 0;
  #others: Map<Question, Map<string, unknown>> | undefined;

  outcomeAt(index: number): Outcome {
    return this.#slots[slotOf(this.#slots, index)]! & 3;
  }

  setOutcome(index: number, outcome: Outcome): void {
    if (++this.#count > this.#slots.length * 0.75) this.#slots = grown(this.#slots);
    this.#slots[slotOf(this.#slots, index)] = (index << 2) | outcome;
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

/** The slot that holds `index`, or the free one where it belongs. */
function slotOf(slots: readonly number[], index: number): number {
  const mask = slots.length - 1;
  let slot = index & mask;
  while (slots[slot] !== 0 && slots[slot]! >> 2 !== index) slot = (slot + 1) & mask;
  return slot;
}

function grown(slots: readonly number[]): number[] {
  const larger = new Array<number>(slots.length * 16).fill(0);
  for (const entry of slots) if (entry !== 0) larger[slotOf(larger, entry >> 2)] = entry;
  return larger;
}
