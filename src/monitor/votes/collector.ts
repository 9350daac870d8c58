import { positionOf } from '../../rules/bucketing';
import type { CounterBuffer } from '../counters/buffer';
import type { RowKind } from '../counters/rows';
import type { RequestOutcome } from '../requests/outcome';
import { addressOf, type Client } from './addresses';
import type { Exposure } from './exposures';
import {
  ROW_NAMES,
  rowOf,
  saltedHash,
  underSecondIds,
  type RowName,
  type VoteKind,
} from './layout';
import { loopAt } from './places';

const MOST_PLACES = 500;
const SAMPLE_SIZE = 200;
/** So that one client with many cookies can't fill a row, and leave no room for real visitors. */
const MOST_VOTES_FROM_AN_ADDRESS = 50;

/** What could change a decision, in rising order: another visitor inside, or a vote against the flag. */
export const News = { None: 0, Visitor: 1, Objection: 2, Failure: 3 } as const;
export type News = (typeof News)[keyof typeof News];

/** What the whole fleet's rows last showed. */
export interface FleetView {
  visitors: number;
  isByVisitor: boolean;
  sharedPlaces: ReadonlySet<string>;
  /** The same for browsers' second ids, if any has had one. */
  second?: FleetView;
}

interface Step {
  id: string;
  salt: string;
  limit: number;
  /** How many it needs. */
  visitors: number;
}

/** One process's part in one step: it turns requests into rows, and sends nothing twice. */
export class VoteCollector {
  /** The most pressing of what waits to be sent. */
  news: News = News.None;
  #fleet: FleetView = { visitors: 0, isByVisitor: false, sharedPlaces: new Set() };
  readonly #rows = {} as Record<RowName, { kind: RowKind; sent: Set<string | number> }>;
  #second: VoteCollector | undefined;
  readonly #samples = new Map<string, Set<number>>();
  readonly #votesByAddress = new Map<string, number>();

  constructor(
    private readonly step: Step,
    private readonly buffer: CounterBuffer,
    /** For the collector of second ids, that of the first. */
    private readonly first?: VoteCollector,
  ) {
    for (const name of ROW_NAMES)
      this.#rows[name] = { kind: rowOf(step.id, name, step.visitors), sent: new Set() };
  }

  /** Collects under browsers' second ids. */
  get second(): VoteCollector {
    if (this.#takes('second-ids', 'any')) this.#put('second-ids', 'any', 'any', 1);
    const step = { ...this.step, id: underSecondIds(this.step.id) };
    return (this.#second ??= new VoteCollector(step, this.buffer, this));
  }

  collect(client: Client, exposure: Exposure, outcome: RequestOutcome, isGoal: boolean): void {
    const position = positionOf(exposure.visitor);
    const isInside = position < exposure.limit;
    this.#noteVisitor(client, exposure, position, isInside);
    this.#notePlace(exposure, outcome, position, isInside);
    if (isGoal && isInside) this.#putVisitor('finishers', exposure.visitor, position);

    const { place } = outcome;
    if (isGoal) this.#vote('goal', client, exposure, '');
    if (outcome.isFailure) this.#vote('failure', client, exposure, place);
    if (outcome.isSlow || outcome.isUnfinished) this.#vote('slowness', client, exposure, place);
    if (outcome.isUnfinished) this.#vote('unfinished', client, exposure, place);
    if (outcome.isRefusal) this.#vote('refusal', client, exposure, place);
    if (outcome.isDeadEnd)
      this.#vote('dead-end', client, exposure, outcome.isLoop ? loopAt(place) : place);
  }

  noteAddress(address: string): void {
    if (this.#takes('origins', address)) this.#put('origins', address, this.#hash(address), 0);
  }

  /** The count of visitors only rises, unless the store has lost the rows. Then all is sent anew. */
  learn(fleet: FleetView): void {
    if (fleet.visitors < this.#fleet.visitors) {
      for (const { sent } of Object.values(this.#rows)) sent.clear();
      this.#samples.clear();
      this.#votesByAddress.clear();
    }
    this.#fleet = fleet;
    if (fleet.second) this.#second?.learn(fleet.second);
  }

  #noteVisitor(client: Client, exposure: Exposure, position: number, isInside: boolean): void {
    const { visitor, isFirstRequest } = exposure;
    const hasRead = exposure.hasRead && exposure.limit === this.step.limit;
    if (isInside && this.#takes('insiders', position))
      this.#put('insiders', position, String(position), Date.now());
    // The store keeps an address's first side, whichever process or restart sees it next.
    if (isFirstRequest && hasRead && this.#takes('first-requests', visitor)) {
      this.#put('first-requests', visitor, this.#hash(addressOf(client)), position);
      this.noteAddress(addressOf(client));
    } else if (isInside) {
      if (hasRead) this.#putVisitor('readers', visitor, position);
    } else if (!isFirstRequest && this.#putVisitor('outsiders', visitor, Date.now())) {
      this.noteAddress(addressOf(client));
    }
  }

  #notePlace(
    exposure: Exposure,
    outcome: RequestOutcome,
    position: number,
    isInside: boolean,
  ): void {
    const { place } = outcome;
    if (isInside || !outcome.isTurnedAway) this.#sample(exposure, place, isInside);
    if (!isInside || this.#fleet.sharedPlaces.has(place)) return;
    const arrival = `${position} ${place}`;
    if (this.#takes('arrivals', arrival)) this.#put('arrivals', arrival, arrival, Date.now());
    if (!outcome.isRefusal && !outcome.isFailure && this.#takes('passed', place))
      this.#put('passed', place, place, Date.now());
  }

  #sample({ visitor, limit }: Exposure, place: string, isInside: boolean): void {
    let sample = this.#samples.get(place);
    if (!sample && this.#samples.size < MOST_PLACES) this.#samples.set(place, (sample = new Set()));
    if (!sample || sample.size >= SAMPLE_SIZE || sample.has(visitor)) return;
    sample.add(visitor);
    this.buffer.put(this.#rows.samples.kind, `${isInside ? 'in' : 'out'} ${limit} ${place}`, 1);
  }

  #vote(kind: VoteKind, client: Client, { visitor, limit }: Exposure, place: string): void {
    const position = positionOf(visitor);
    const key = `${position} ${place}`;
    if (!this.#takes(kind, key)) return;
    const address = addressOf(client);
    const count = this.#votesByAddress.get(`${kind} ${address}`) ?? 0;
    if (count >= MOST_VOTES_FROM_AN_ADDRESS && !this.#fleet.isByVisitor) return;
    this.#votesByAddress.set(`${kind} ${address}`, count + 1);
    this.#put(kind, key, `${position} ${limit} ${this.#hash(address)} ${place}`, Date.now());
    const isAgainst = kind === 'goal' ? position >= limit : position < limit;
    if (isAgainst) this.#tell(kind === 'failure' ? News.Failure : News.Objection);
  }

  #putVisitor(name: RowName, visitor: number, value: number): boolean {
    const isNew = this.#takes(name, visitor);
    if (isNew) this.#put(name, visitor, this.#hash(visitor), value);
    if (isNew && name !== 'outsiders') this.#tell(News.Visitor);
    return isNew;
  }

  #takes(name: RowName, key: string | number): boolean {
    const { kind, sent } = this.#rows[name];
    return sent.size < kind.most && !sent.has(key);
  }

  #put(name: RowName, key: string | number, field: string, value: number): void {
    const { kind, sent } = this.#rows[name];
    sent.add(key);
    this.buffer.put(kind, field, value);
  }

  #tell(news: News): void {
    const owner = this.first ?? this;
    if (news > owner.news) owner.news = news;
  }

  #hash(text: string | number): string {
    return saltedHash(this.step.salt, text);
  }
}
