import type { LazyFeatureSet } from '../evaluation/feature-set';

/** How a monitor hears of what it can't see from the set that a request ends with. */
export interface ReadListener {
  /** These answers are about to be forgotten. `request` is the one that they were given to, if any. */
  answered(set: LazyFeatureSet, request?: object): void;
  /** The headers of this request's response, which is private, are about to leave. */
  sendingPrivately(request: object): void;
}

/** What a press of a preview's button came to. */
export type ChoiceKind = 'tried' | 'switchedBack' | 'dismissed';
