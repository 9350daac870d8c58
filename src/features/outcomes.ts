import type { CompiledFlag } from '../rules/flag';
import type { Snapshot } from './snapshot';

/** A `const enum`, which compiles to bare numbers: exported constants cost a look-up each. */
export const enum Outcome {
  Unread,
  Off,
  On,
  /** Off, and not to be negated: a callback failed, or there is no such flag. */
  InDoubt,
}

const BITS_IN_A_SMALL_INTEGER = 30;
const NO_BIT = -1;

/**
 * Gives the first flags that a process reads a bit each, so that a set can keep their answers in
 * two numbers. Those tend to be the flags that every page reads.
 */
export class Bits {
  /** By name, so that a flag keeps its bit when an override has it compiled again. */
  readonly #claimed = new Map<string, number>();

  claim(flag: CompiledFlag): number {
    const { size } = this.#claimed;
    const bit =
      this.#claimed.get(flag.name) ?? (size < BITS_IN_A_SMALL_INTEGER ? 1 << size : NO_BIT);
    if (bit !== NO_BIT) this.#claimed.set(flag.name, bit);
    return (flag.bit = bit);
  }
}

const LONGEST_LOG = 32;

/**
 * One set's other answers, by flag index. Most requests read a few flags of many, so it starts as a
 * short log, and takes a byte for every flag only once that would be cheaper to search.
 */
export class Outcomes {
  /** A bit for each index modulo 32, which spares the search on most first reads. */
  #maybeLogged = 0;
  readonly #log: number[] = [];
  #table: Uint8Array | undefined;

  get(index: number): Outcome {
    if (this.#table) return this.#table[index] as Outcome;
    if ((this.#maybeLogged & (1 << index)) === 0) return Outcome.Unread;
    for (const entry of this.#log) {
      if (entry >> 2 === index) return entry & 3;
    }
    return Outcome.Unread;
  }

  set(index: number, outcome: Outcome, { flags }: Snapshot): void {
    if (this.#table) {
      this.#table[index] = outcome;
      return;
    }
    this.#maybeLogged |= 1 << index;
    if (this.#log.push((index << 2) | outcome) <= LONGEST_LOG) return;
    this.#table = new Uint8Array(flags.size);
    for (const entry of this.#log) this.#table[entry >> 2] = entry & 3;
  }
}
