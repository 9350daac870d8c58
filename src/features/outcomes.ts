export const UNREAD = 0;
export const OFF = 1;
export const ON = 2;
/** Off, and not to be negated: a callback failed, or there is no such flag. */
export const IN_DOUBT = 3;

export type Outcome = typeof OFF | typeof ON | typeof IN_DOUBT;

const LONGEST_LOG = 32;

/**
 * One set's answers, by flag index. Most requests read a few flags of many, so it starts as a
 * short log, and takes a byte for every flag only once that would be cheaper to search.
 */
export class Outcomes {
  /** A bit for each index modulo 32, which spares the search on most first reads. */
  #maybeLogged = 0;
  readonly #log: number[] = [];
  #table: Uint8Array | undefined;

  get(index: number): Outcome | typeof UNREAD {
    if (this.#table) return this.#table[index] as Outcome;
    if ((this.#maybeLogged & (1 << index)) === 0) return UNREAD;
    for (const entry of this.#log) {
      if (entry >> 2 === index) return (entry & 3) as Outcome;
    }
    return UNREAD;
  }

  set(index: number, outcome: Outcome, flagCount: number): void {
    if (this.#table) {
      this.#table[index] = outcome;
      return;
    }
    this.#maybeLogged |= 1 << index;
    if (this.#log.push((index << 2) | outcome) <= LONGEST_LOG) return;
    this.#table = new Uint8Array(flagCount);
    for (const entry of this.#log) this.#table[entry >> 2] = entry & 3;
  }
}
