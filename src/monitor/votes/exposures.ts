// Who counts for a rollout, and on which side. Signing in or out can give a browser another id, and
// so another side. The flag may have harmed it under either, so it counts under both.
import type { Request } from 'express';
import type { LazyFeatureSet } from '../../evaluation/feature-set';
import { requestContextOf } from '../../express/request/request-set';
import type { Visitor } from '../../rules/context/visitor';
import { Marks, mayUseCookie, type Marked, type Side } from './seen-cookie';
import type { Share } from './share';

/** One side that a request counts on. */
export interface Exposure extends Side {
  /** False if the visitor is counted only because it can't be known whether they met the flag. */
  hasRead: boolean;
  /** Its id is new, and may never come back. */
  isFirstRequest: boolean;
  isSecondId: boolean;
}

/** One read of a flag that is being rolled out, where the percentage decided the answer. */
export interface Reading {
  name: string;
  /** A set that is refreshed has another. */
  asker: Visitor;
  exposures: Exposure[];
  /** What its cookie does not say yet. */
  news: Marked | undefined;
}

export class Exposures {
  readonly name: string;
  /** For a browser's first id, and for its latest other one. */
  readonly #marks: [Marks, Marks];

  constructor(
    salt: string,
    private readonly share: Share,
  ) {
    this.name = share.flag.name;
    this.#marks = [new Marks(salt), new Marks(`${salt} second`)];
  }

  readingIn(set: LazyFeatureSet, req: Request): Reading | undefined {
    const { share, name } = this;
    const isOn = share.answerIn(set);
    const visitor = isOn === undefined ? undefined : share.visitorIn(set);
    if (visitor === undefined || share.includes(visitor) !== isOn) return undefined;
    const { cookie = '' } = req.headers;
    const claim = this.#marks[0].claimIn(cookie);
    const first = claim && claim.visitor !== visitor ? this.#marked(0, cookie) : [];
    const marks = this.#marks[first.length]!;
    const held = first.length > 0 ? marks.claimIn(cookie) : claim;
    const side = this.#exposure(set, visitor, true, first.length > 0);
    const isHeld = held?.visitor === visitor && held.limit === side.limit;
    const news = isHeld ? undefined : { marks, side };
    return { name, asker: set.visitor, exposures: [side, ...first], news };
  }

  /** The request may have ended before it had a set. */
  of(req: Request, set: LazyFeatureSet | undefined, readings: readonly Reading[]): Exposure[] {
    const reading = readings.find(({ name }) => name === this.name);
    if (reading) return reading.exposures;
    const [{ cookie }, context] = [req.headers, set && requestContextOf(set)];
    const mayHaveMarks = !context || mayUseCookie(context);
    if (!set || !context || (mayHaveMarks && cookie !== undefined))
      return [...this.#marked(0, cookie ?? ''), ...this.#marked(1, cookie ?? '')];
    // Nothing says whether this visitor has met the flag, so they count if their id may be an old one.
    const visitor = this.share.visitorIn(set);
    const exposure = visitor !== undefined && this.#exposure(set, visitor, false, false);
    return exposure && !(mayHaveMarks && exposure.isFirstRequest) ? [exposure] : [];
  }

  #marked(index: 0 | 1, cookie: string): Exposure[] {
    const side = this.#marks[index].sideIn(cookie);
    return side ? [{ ...side, hasRead: true, isFirstRequest: false, isSecondId: index > 0 }] : [];
  }

  #exposure(set: LazyFeatureSet, visitor: number, hasRead: boolean, isSecondId: boolean): Exposure {
    const { request, newVisitorId } = requestContextOf(set) ?? {};
    // The app's own id may be a session's, which is new whenever no cookie came.
    const isNew = newVisitorId !== undefined || request?.headers.cookie === undefined;
    const isFirstRequest = isNew && this.share.goesByVisitorId(set);
    return { visitor, limit: this.share.limit, hasRead, isFirstRequest, isSecondId };
  }
}
