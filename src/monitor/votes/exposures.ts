// Who counts for a rollout, and on which side. Signing in or out can give a browser another id, and
// so another side. The flag may have harmed it under either, so it counts under both.
import type { Request } from 'express';
import type { LazyFeatureSet } from '../../evaluation/feature-set';
import { requestContextOf } from '../../express/request/request-set';
import type { Visitor } from '../../rules/context/visitor';
import { mayUseSeenCookie, SideSigner, type Side } from './seen-cookie';
import type { Share } from './share';

/** One side that a request counts on. */
export interface Exposure extends Side {
  /** False if the visitor is counted only because it can't be known whether they met the flag. */
  hasRead: boolean;
  /** True if the visitor's id is new, and may never come back. */
  isFirstRequest: boolean;
  isSecondId: boolean;
}

/** One read of a flag that is being rolled out, where the percentage decided the answer. */
export interface Reading {
  name: string;
  /** Whom the set answered for. That changes when the set is refreshed. */
  asker: Visitor;
  /** The side that this read was on, and then the browser's first side, if it has another. */
  exposures: Exposure[];
  /** Set if the browser's cookie does not have this read's side yet. */
  signer: SideSigner | undefined;
}

export class Exposures {
  readonly name: string;
  /** The cookie has one token for a browser's first id, and one for its latest other id. */
  readonly #first: SideSigner;
  readonly #second: SideSigner;

  constructor(
    salt: string,
    private readonly share: Share,
  ) {
    this.name = share.flag.name;
    this.#first = new SideSigner(salt);
    this.#second = new SideSigner(`${salt} second`);
  }

  readingIn(set: LazyFeatureSet, req: Request): Reading | undefined {
    const { share, name } = this;
    const isOn = requestContextOf(set)?.isTest ? undefined : share.answerIn(set);
    const visitor = isOn === undefined ? undefined : share.visitorIn(set);
    if (visitor === undefined || share.includes(visitor) !== isOn) return undefined;
    const { cookie = '' } = req.headers;
    const claim = this.#first.peek(cookie);
    const earlier = claim && claim.visitor !== visitor ? this.#fromCookie(this.#first, cookie) : [];
    const isSecondId = earlier.length > 0;
    const held = isSecondId ? this.#second.peek(cookie) : claim;
    const isHeld = held?.visitor === visitor && held.limit === share.limit;
    const exposures = [this.#exposure(set, visitor, true, isSecondId), ...earlier];
    const signer = isSecondId ? this.#second : this.#first;
    return { name, asker: set.visitor, exposures, signer: isHeld ? undefined : signer };
  }

  /** The sides that a request counts on. It may have ended before it had a set. */
  of(req: Request, set: LazyFeatureSet | undefined, readings: readonly Reading[]): Exposure[] {
    const reading = readings.find(({ name }) => name === this.name);
    if (reading) return reading.exposures;
    const [{ cookie = '' }, context] = [req.headers, set && requestContextOf(set)];
    if (context?.isTest) return [];
    const usesCookie = !context || mayUseSeenCookie(context);
    if (!set || !context || (usesCookie && req.headers.cookie !== undefined))
      return [...this.#fromCookie(this.#first, cookie), ...this.#fromCookie(this.#second, cookie)];
    // Nothing says whether this visitor has met the flag, so they count if their id may be an old one.
    const visitor = this.share.visitorIn(set);
    const exposure = visitor !== undefined && this.#exposure(set, visitor, false, false);
    return exposure && !(usesCookie && exposure.isFirstRequest) ? [exposure] : [];
  }

  #fromCookie(signer: SideSigner, cookie: string): Exposure[] {
    const [side, isSecondId] = [signer.verify(cookie), signer === this.#second];
    return side ? [{ ...side, hasRead: true, isFirstRequest: false, isSecondId }] : [];
  }

  #exposure(set: LazyFeatureSet, visitor: number, hasRead: boolean, isSecondId: boolean): Exposure {
    const { request, newVisitorId } = requestContextOf(set) ?? {};
    // The app's own id may be a session's, which is new whenever no cookie came.
    const isNew = newVisitorId !== undefined || request?.headers.cookie === undefined;
    const isFirstRequest = isNew && this.share.goesByVisitorId(set);
    return { visitor, limit: this.share.limit, hasRead, isFirstRequest, isSecondId };
  }
}
