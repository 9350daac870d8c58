import type { Request } from 'express';
import { Engine } from '../features/engine';
import type { LazyFeatureSet } from '../features/feature-set';
import { FeaturesError } from '../support/errors';
import { RequestContext } from './request-context';
import { unwrapSet } from '../features/template-view';

/** A second key in `res.locals`, for when an app has its own use for `features`. */
export const LOCALS_SET = Symbol('features');

export function requestSet(req: Request, caller: string): LazyFeatureSet {
  const set = unwrapSet(req.features);
  if (set) return set;
  const message = `${caller} needs req.features. Mount app.use(featureMiddleware(features)) before it.`;
  throw new FeaturesError('MIDDLEWARE_MISSING', message);
}

/** `undefined` for a set that `evaluate` made. */
export function requestContextOf(set: LazyFeatureSet): RequestContext | undefined {
  const { context } = set.evaluation.subject;
  return context instanceof RequestContext ? context : undefined;
}

/** Whether a variable named `features` holds something of the app's, and not our flags. */
export function isAppsOwn(value: unknown): boolean {
  return value !== undefined && !unwrapSet(value) && !(value instanceof Engine);
}

/** The URL that a browser needs for a path as Express sees it. */
export function urlOf(req: Request, path: string): string {
  const set = unwrapSet(req.features);
  return (set && requestContextOf(set)?.urlOf(path)) ?? path;
}
