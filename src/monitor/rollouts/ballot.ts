import { createHash } from 'node:crypto';
import type { Outbox } from '../tallies/outbox';
import type { RowKind } from '../tallies/rows';
import { FEW_ADDRESSES, MOST_VOTES, ROW_NAMES, type RowName } from './evidence';

/** From each side, in each process. */
const SAMPLE_SIZE = 500;

/** How a request ended. */
export interface Ending {
  isFailure: boolean;
  isSlow: boolean;
  isAnswered: boolean;
  /** With a redirect or a 4xx. */
  isTurnedAway: boolean;
}

/** A request that read the flag. The methods cost something, so each is called only if needed. */
export interface Voter {
  readonly isInside: boolean;
  /** What the visitor is bucketed by. */
  readonly id: string;
  /** Their position, or `undefined` if something other than the percentage decided their answer. */
  position(): number | undefined;
  address(): string;
}

export const sheetOf = (step: string): string => `step-${step}`;

/** One process's part in one step: it turns requests into votes. */
export class Ballot {
  /** A vote from inside is waiting, and only such a vote can tip the test. */
  hasNews = false;
  #storedVisitors = 0;
  #sampled = { inside: 0, outside: 0 };
  readonly #rows: Record<RowName, { kind: RowKind; sent: Set<string> }>;

  /** `step` is random, so it also salts the hashes. */
  constructor(
    private readonly step: string,
    visitors: number,
    private readonly outbox: Outbox,
  ) {
    const sizes: Partial<Record<RowName, number>> = {
      visitors: Math.max(MOST_VOTES, visitors),
      addresses: FEW_ADDRESSES + 1,
    };
    const rows = ROW_NAMES.map((name) => {
      const merge = name === 'requests' ? 'sum' : 'first';
      const kind = { sheet: sheetOf(step), name, merge, most: sizes[name] ?? MOST_VOTES };
      return [name, { kind, sent: new Set() }];
    });
    this.#rows = Object.fromEntries(rows) as Record<RowName, { kind: RowKind; sent: Set<string> }>;
  }

  observe(voter: Voter, { isFailure, isSlow, isAnswered, isTurnedAway }: Ending): void {
    const side = voter.isInside ? 'inside' : 'outside';
    const isSampled = this.#sampled[side] < SAMPLE_SIZE;
    const isNewVisitor = voter.isInside && isAnswered && this.#takes('visitors', voter.id);
    if (!isSampled && !isNewVisitor && !isFailure && !isSlow) return;
    const position = voter.position();
    if (position === undefined) return;

    if (isSampled) {
      this.#sampled[side]++;
      this.outbox.put(this.#rows.requests.kind, side, 1);
      if (isTurnedAway) this.outbox.put(this.#rows.requests.kind, `${side} away`, 1);
    }
    if (isNewVisitor) this.#put('visitors', voter.id, position);
    if (isFailure) this.#vote('failed', voter, position);
    if (isSlow) this.#vote('slow', voter, position);
  }

  noteAddress(address: string): void {
    this.#put('addresses', address, 0);
  }

  /** The count of visitors only rises, unless the store has lost the sheet. Then all is sent anew. */
  noteVisitors(stored: number): void {
    if (stored < this.#storedVisitors) {
      for (const { sent } of Object.values(this.#rows)) sent.clear();
      this.#sampled = { inside: 0, outside: 0 };
    }
    this.#storedVisitors = stored;
  }

  #vote(signal: 'failed' | 'slow', voter: Voter, position: number): void {
    const isNew = [
      this.#put(signal, voter.address(), position),
      this.#put(`${signal}-visitors`, voter.id, position),
    ];
    this.hasNews ||= voter.isInside && isNew.includes(true);
  }

  #takes(name: RowName, key: string): boolean {
    const { kind, sent } = this.#rows[name];
    return sent.size < kind.most && !sent.has(key);
  }

  #put(name: RowName, key: string, value: number): boolean {
    if (!this.#takes(name, key)) return false;
    const { kind, sent } = this.#rows[name];
    sent.add(key);
    const hash = createHash('sha256').update(`${this.step}:${key}`).digest('base64url');
    this.outbox.put(kind, hash.slice(0, 12), value);
    return true;
  }
}
