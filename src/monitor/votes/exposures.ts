// Who counts for a rollout, and on which side. Signing in or out can give a browser another id, and
// so another side. The flag may have harmed it under either, so it counts under both, in separate tests.
import type { Request } from 'express';
import type { LazyFeatureSet } from '../../evaluation/feature-set';
import type { RequestContext } from '../../express/request-context';
import { requestContextOf } from '../../express/request-set';
import type { Visitor } from '../../rules/context/visitor';
import { addressOf, type Client } from './addresses';
import { Marks, mayUseCookie, type Marked, type Side } from './seen-cookie';
import type { Share } from './share';

const MOST_REMEMBERED = 10_000;

/** One read of a flag that is being rolled out, where the percentage decided the answer. */
export interface Reading {
  name: string;
  /** Who asked. A set that is refreshed has another. */
  visitor: Visitor;
  side: Side;
  /** The id came from the visitor id, and not from an account or an attribute. */
  isAnonymous: boolean;
  /** The side that the browser has under another id, if it read the flag with that one first. */
  firstSide: Side | undefined;
  /** What its cookie does not say yet. */
  news: Marked | undefined;
}

/** A request that counts. */
export interface Exposure extends Side {
  /** False if the visitor is counted only because it can't be known whether they met the flag. */
  hasRead: boolean;
  /** Its id is new, and may never come back. */
  isFirstRequest: boolean;
}

/** When it is full, it forgets the older half. */
class RecentMap<Key, Value> {
  #newer = new Map<Key, Value>();
  #older = new Map<Key, Value>();

  get(key: Key): Value | undefined {
    return this.#newer.get(key) ?? this.#older.get(key);
  }

  set(key: Key, value: Value): void {
    if (this.#newer.size >= MOST_REMEMBERED)
      [this.#older, this.#newer] = [this.#newer, new Map<Key, Value>()];
    this.#newer.set(key, value);
  }
}

/** Lasts for the whole rollout, in one process. */
export class Exposures {
  readonly name: string;
  /** Some request to this process has counted. */
  hasCounted = false;
  readonly #marks: Marks;
  readonly #secondMarks: Marks;
  /** The limit at the last read, by visitor, for those who can't hold the cookie. */
  readonly #readers = new RecentMap<number, number>();
  /** The addresses that have come with a new id. */
  readonly #newcomers = new RecentMap<string, true>();

  constructor(
    readonly salt: string,
    public share: Share,
  ) {
    this.name = share.flag.name;
    this.#marks = new Marks(salt);
    this.#secondMarks = new Marks(`${salt} second`);
  }

  readingIn(set: LazyFeatureSet, req: Request): Reading | undefined {
    const { share, name } = this;
    const isOn = share.answerIn(set);
    const visitor = isOn === undefined ? undefined : share.visitorIn(set);
    if (visitor === undefined || share.includes(visitor) !== isOn) return undefined;
    const side = { visitor, limit: share.limit };
    const { cookie = '' } = req.headers;
    const claim = this.#marks.claimIn(cookie);
    const firstSide = claim && claim.visitor !== visitor ? this.#marks.sideIn(cookie) : undefined;
    const marks = firstSide ? this.#secondMarks : this.#marks;
    const held = firstSide ? marks.claimIn(cookie) : claim;
    const news =
      held?.visitor === visitor && held.limit === side.limit ? undefined : { marks, side };
    const isAnonymous = share.goesByVisitorId(set);
    return { name, visitor: set.visitor, side, isAnonymous, firstSide, news };
  }

  /** How a request that counts does so under its browser's second id, if it has had one. */
  underSecondId(req: Request, readings: readonly Reading[]): Exposure | undefined {
    const reading = readings.find(({ name }) => name === this.name);
    const side = reading?.firstSide
      ? reading.side
      : this.#secondMarks.sideIn(req.headers.cookie ?? '');
    return side && { ...side, hasRead: true, isFirstRequest: false };
  }

  /** For a request that has ended, perhaps before it had a set. `undefined` if it does not count. */
  of(
    client: Client,
    set: LazyFeatureSet | undefined,
    readings: readonly Reading[],
  ): Exposure | undefined {
    if (!set) return this.#ofMark(client.req);
    const context = requestContextOf(set);
    if (!context) return undefined;
    const reading = readings.find(({ name }) => name === this.name);
    const exposure = reading ? this.#ofRead(context, reading) : this.#ofLater(context, set);
    if (exposure) this.hasCounted = true;
    if (!exposure?.isFirstRequest) return exposure;
    // With a new id each time, a client would be on both sides in turn.
    const address = addressOf(client);
    if (this.#newcomers.get(address)) return undefined;
    this.#newcomers.set(address, true);
    return exposure;
  }

  #ofRead(context: RequestContext, { side, firstSide, isAnonymous }: Reading): Exposure {
    if (firstSide) return { ...firstSide, hasRead: true, isFirstRequest: false };
    const { visitor, limit } = side;
    const isFirstRequest = isAnonymous && this.#isNew(context, visitor);
    if (!keepsCookie(context)) this.#readers.set(visitor, limit);
    return { visitor, limit, hasRead: true, isFirstRequest };
  }

  #ofMark({ headers }: Request): Exposure | undefined {
    const side = this.#marks.sideIn(headers.cookie ?? '');
    return side && { ...side, hasRead: true, isFirstRequest: false };
  }

  #ofLater(context: RequestContext, set: LazyFeatureSet): Exposure | undefined {
    if (keepsCookie(context)) return this.#ofMark(context.request);
    const { share } = this;
    const visitor = share.visitorIn(set);
    if (visitor === undefined) return undefined;
    const limit = this.#readers.get(visitor);
    if (limit !== undefined) return { visitor, limit, hasRead: true, isFirstRequest: false };
    if (mayUseCookie(context)) return undefined;
    const isFirstRequest = share.goesByVisitorId(set) && this.#isNew(context, visitor);
    return { visitor, limit: share.limit, hasRead: false, isFirstRequest };
  }

  /** The app's own id may be a session's, which is new whenever no cookie came. */
  #isNew({ settings, request, newVisitorId }: RequestContext, visitor: number): boolean {
    if (settings.visitorId === undefined) return newVisitorId !== undefined;
    return request.headers.cookie === undefined && this.#readers.get(visitor) === undefined;
  }
}

const keepsCookie = (context: RequestContext): boolean =>
  context.request.headers.cookie !== undefined && mayUseCookie(context);
