import { createHash } from 'node:crypto';
import type { Outbox } from '../tallies/outbox';
import { MOST_VOTES, ROW_NAMES, ROW_SIZES, type RowName } from './evidence';

/** How a request ended. */
export interface Ending {
  route: string;
  isFailure: boolean;
  isSlow: boolean;
  isUnfinished: boolean;
  /** As a closed guard does it, so the route has not served this visitor. */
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
  /** The routes that this process has seen serve someone outside the share, in any step. */
  readonly sharedRoutes: Set<string>;
  #storedVisitors = 0;
  readonly #sizes: Record<RowName, number>;
  readonly #sent: Record<RowName, Set<string>>;

  /** `step` is random, so it also salts the hashes. */
  constructor(
    private readonly step: string,
    visitors: number,
    private readonly outbox: Outbox,
    earlier?: Ballot,
  ) {
    this.sharedRoutes = earlier?.sharedRoutes ?? new Set();
    this.#sizes = { ...ROW_SIZES, visitors: Math.max(ROW_SIZES.visitors, visitors) };
    const sets = ROW_NAMES.map((name) => [name, new Set()]);
    this.#sent = Object.fromEntries(sets) as Record<RowName, Set<string>>;
  }

  observe(voter: Voter, ending: Ending): void {
    const { id, isInside } = voter;
    const { route, isFailure } = ending;
    const newRoute = isInside && !this.sharedRoutes.has(route) ? route : undefined;
    // A new page's slowest twentieth would all be inside, so there only a broken-off response counts.
    const isSlow = ending.isUnfinished || (ending.isSlow && newRoute === undefined);
    const isNews = isInside
      ? this.#takes('visitors', id) ||
        (newRoute !== undefined && this.#takes('new-visitors', id, route))
      : this.#takes('crowd', id) || (!ending.isTurnedAway && this.#takes('routes', route));
    const position = isNews || isFailure || isSlow ? voter.position() : undefined;
    if (position === undefined) return;

    if (isInside) this.#put('visitors', id, position);
    else this.#noteOutsider(voter, ending);
    if (newRoute !== undefined) this.#put('new-visitors', id, position, newRoute);
    if (isFailure) this.#vote('failed', voter, position, newRoute);
    if (isSlow) this.#vote('slow', voter, position, newRoute);
  }

  noteAddress(address: string): void {
    this.#put('addresses', address, 0);
  }

  /** The count of visitors only rises, unless the store has lost the sheet. Then all is sent anew. */
  noteVisitors(stored: number): void {
    if (stored < this.#storedVisitors) for (const sent of Object.values(this.#sent)) sent.clear();
    this.#storedVisitors = stored;
  }

  #noteOutsider(voter: Voter, { route, isTurnedAway }: Ending): void {
    if (this.#put('crowd', voter.id, 0)) this.noteAddress(voter.address());
    if (isTurnedAway) return;
    this.#put('routes', route, 0);
    if (this.sharedRoutes.size < MOST_VOTES) this.sharedRoutes.add(route);
  }

  #vote(signal: 'failed' | 'slow', voter: Voter, position: number, route?: string): void {
    const isNew = [
      this.#put(signal, voter.address(), position, route),
      this.#put(`${signal}-visitors`, voter.id, position, route),
    ];
    this.hasNews ||= voter.isInside && isNew.includes(true);
  }

  #takes(name: RowName, key: string, route?: string): boolean {
    const sent = this.#sent[name];
    return (
      sent.size < this.#sizes[name] && !sent.has(route === undefined ? key : `${key} ${route}`)
    );
  }

  #put(name: RowName, key: string, value: number, route?: string): boolean {
    if (!this.#takes(name, key, route)) return false;
    const parts = route === undefined ? [key] : [key, route];
    this.#sent[name].add(parts.join(' '));
    const hashes = parts.map((part) =>
      createHash('sha256').update(`${this.step}:${part}`).digest('base64url').slice(0, 12),
    );
    const row = {
      sheet: sheetOf(this.step),
      name,
      merge: 'first',
      most: this.#sizes[name],
    } as const;
    this.outbox.put(row, hashes.join(' '), value);
    return true;
  }
}
