import type { Request } from 'express';
import { Engine } from '../../features/engine';
import { unwrapSet, type LazyFeatureSet } from '../../evaluation/feature-set';
import { FeaturesError } from '../../support/errors';
import { RequestContext } from './request-context';

/** A second key in `res.locals`, for when an app has its own use for `features`. */
export const LOCALS_SET = Symbol('features');

export function requestSet(req: Request, caller: string): LazyFeatureSet {
  const set = unwrapSet(req.features);
  if (set) return set;
  const message = `${caller} needs req.features. Mount app.use(featureMiddleware(features)) before it.`;
  throw new FeaturesError('MIDDLEWARE_MISSING', message);
}

/** `undefined` for a set that `evaluate` made. */
export function requestContextOf(set: unknown): RequestContext | undefined {
  const observer = unwrapSet(set)?.observer;
  return observer instanceof RequestContext ? observer : undefined;
}

/** Whether a variable named `features` holds something of the app's, and not our flags. */
export function isAppsOwn(value: unknown): boolean {
  return value !== undefined && !unwrapSet(value) && !(value instanceof Engine);
}

/** `app.locals.features`. A mock request may have no app, or only part of one. */
export const appLocalOf = (req: Request | undefined): unknown => req?.app?.locals?.features;

/** The URL that a browser needs for a path as Express sees it. */
export function urlOf(req: Request, path: string): string {
  return requestContextOf(req.features)?.site.urlOf(path) ?? path;
}
