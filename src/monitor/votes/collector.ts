import { saltOf, type RolloutEntry } from '../../features/history/rollout-entry';
import { positionOf } from '../../rules/bucketing';
import { threshold } from '../../rules/rollout';
import type { MemoryCounters } from '../counters/memory';
import type { RowKind } from '../counters/rows';
import { isError } from '../evidence/tally';
import type { Outcome } from '../requests/outcome';
import type { Exposure } from './exposures';
import { ROW_NAMES, rowOf, saltedHash, VOTE_KINDS, type RowName, type VoteKind } from './layout';
import { addressOf, voterOf, type Client } from './voters';

const MOST_PLACES = 500;
const SAMPLE_SIZE = 200;

/** How soon the votes should be weighed: after another visitor inside, a vote against the flag, or harm. */
export const Urgency = { None: 0, Visitor: 1, Objection: 2, Harm: 3 };

/** Turns the requests that one process serves in one step into rows. */
export class VoteCollector {
  /** The highest since the votes were last weighed. */
  urgency = Urgency.None;
  readonly #rows = {} as Record<RowName, { kind: RowKind; sent: Set<string | number> }>;
  /** For each place, the first visitors who got through it. */
  readonly #samples = new Map<string, Set<number>>();
  /** The places where the latest request has failed or hung. */
  readonly #failing = new Set<string>();
  #visitorsStored = 0;

  constructor(
    private readonly entry: RolloutEntry,
    private readonly unsent: MemoryCounters,
  ) {
    for (const name of ROW_NAMES)
      this.#rows[name] = { kind: rowOf(entry.step, name, entry.visitors), sent: new Set() };
  }

  collect(client: Client, exposure: Exposure, outcome: Outcome, isGoal: boolean): void {
    const { place, votes, result } = outcome;
    const position = positionOf(exposure.visitor);
    const isInside = position < exposure.limit;
    for (const kind of votes) this.#vote(kind, client, exposure, place);
    if (isGoal) this.#vote('goal', client, exposure, '');
    if (isGoal && isInside) this.#putVisitor('finishers', exposure.visitor, position);
    if (!votes.includes('failure')) this.#noteVisitor(client, exposure, position, isInside);
    if (result === 'answered' || (result && isInside)) this.#notePass(exposure, place, isInside);
  }

  collectHang(client: Client, exposure: Exposure, place: string): void {
    const side = positionOf(exposure.visitor) < exposure.limit ? 'in' : 'out';
    this.put('unseen', `${side} ${place}`, Date.now());
    for (const kind of ['slowness', 'unfinished'] as const)
      this.#vote(kind, client, exposure, place);
  }

  put(name: RowName, field: string, value: number): void {
    this.unsent.put(this.#rows[name].kind, field, value);
  }

  /** Lets everyone vote again. If the count of visitors has fallen, the store has lost the rest too. */
  renew(visitors: number): void {
    const hasLostRows = visitors < this.#visitorsStored;
    for (const name of hasLostRows ? ROW_NAMES : [...VOTE_KINDS, 'passed' as const])
      this.#rows[name].sent.clear();
    if (hasLostRows) this.#samples.clear();
    this.#visitorsStored = visitors;
  }

  #noteVisitor(client: Client, exposure: Exposure, position: number, isInside: boolean): void {
    const { visitor, isFirstRequest } = exposure;
    const hasRead = exposure.hasRead && exposure.limit === threshold(this.entry.percentage);
    if (isFirstRequest) {
      // A client that drops its id would be many visitors. The store keeps an address's first side.
      const address = hasRead && this.#hasRoom('first-requests') && addressOf(client);
      if (address !== false && this.#isNew('first-requests', address))
        this.put('first-requests', this.#hash(address), position);
    } else if (isInside) {
      if (hasRead) this.#putVisitor('readers', visitor, position);
    } else if (this.#putVisitor('outsiders', visitor, Date.now())) {
      this.put('origins', this.#hash(addressOf(client)), 0);
    }
  }

  #notePass({ visitor, limit }: Exposure, place: string, isInside: boolean): void {
    const hasRecovered = this.#failing.delete(place);
    if (hasRecovered) this.#raise(Urgency.Visitor);
    if (this.#isNew('passed', place) || hasRecovered) this.put('passed', place, Date.now());
    let sample = this.#samples.get(place);
    if (!sample && this.#samples.size < MOST_PLACES) this.#samples.set(place, (sample = new Set()));
    if (!sample || sample.size >= SAMPLE_SIZE || sample.has(visitor)) return;
    sample.add(visitor);
    this.put('samples', `${isInside ? 'in' : 'out'} ${limit} ${place}`, 1);
  }

  #vote(kind: VoteKind, client: Client, exposure: Exposure, place: string): void {
    const { visitor, limit, isSecondId } = exposure;
    const position = positionOf(visitor);
    if (isError(kind) && this.#samples.has(place)) this.#failing.add(place);
    if (!this.#isNew(kind, `${position} ${place}`)) return;
    const voter = this.#hash(voterOf(client) + (isSecondId ? ' second' : ''));
    this.put(kind, `${position} ${limit} ${voter} ${place}`, Date.now());
    const isAgainstFlag = kind === 'goal' ? position >= limit : position < limit;
    const isHarm = kind === 'failure' || kind === 'dead-end';
    if (isAgainstFlag) this.#raise(isHarm ? Urgency.Harm : Urgency.Objection);
  }

  #putVisitor(name: RowName, visitor: number, value: number): boolean {
    const isNew = this.#isNew(name, visitor);
    if (isNew) this.put(name, this.#hash(visitor), value);
    if (isNew && name !== 'outsiders') this.#raise(Urgency.Visitor);
    return isNew;
  }

  #hasRoom(name: RowName): boolean {
    const { kind, sent } = this.#rows[name];
    return sent.size < kind.maxFields;
  }

  /** True the first time for each key, while the row has room. */
  #isNew(name: RowName, key: string | number): boolean {
    const { sent } = this.#rows[name];
    return this.#hasRoom(name) && sent.size < sent.add(key).size;
  }

  #raise(urgency: number): void {
    this.urgency = Math.max(this.urgency, urgency);
  }

  #hash(text: string | number): string {
    return saltedHash(saltOf(this.entry), text);
  }
}
