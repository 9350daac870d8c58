import type { Request, RequestHandler } from 'express';
import { engineOf } from '../features/engine';
import { LazyFeatureSet } from '../features/feature-set';
import type { Features, FeatureSet } from '../features/types';
import { FeaturesError } from '../support/errors';
import { readSettings, type FeatureMiddlewareOptions } from './options';
import { RequestContext } from './request-context';
import { trackRoutes } from './route-tracking';
import { templateView, unwrapSet } from './template-view';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- how Express's types are extended
  namespace Express {
    interface Request {
      features: FeatureSet;
    }
    interface Locals {
      features: FeatureSet;
    }
  }
}

declare module '../rules/context' {
  interface FilterContext {
    /** Absent outside a request. */
    readonly request?: Request;
  }
}

/** A second key in `res.locals`, for when an app has its own use for `features`. */
export const LOCALS_SET = Symbol('features');

/**
 * Sets `req.features` and `res.locals.features`.
 * @example app.use(featureMiddleware(features));
 */
export function featureMiddleware(
  features: Features,
  options: FeatureMiddlewareOptions = {},
): RequestHandler {
  const engine = engineOf('featureMiddleware', features);
  const settings = readSettings(options);

  return function featureMiddleware(req, res, next) {
    trackRoutes(req);
    const context = new RequestContext(req, res, settings, engine.events);
    const set = new LazyFeatureSet(engine, context, context);
    const locals = res.locals as typeof res.locals & { [LOCALS_SET]: FeatureSet };
    req.features = locals[LOCALS_SET] = set;
    locals.features = templateView(set);
    next();
  };
}

/**
 * Lets `gate` and `keyed` see the current request. Mount it after authentication.
 * @example app.use(featureContext());
 */
export function featureContext(): RequestHandler {
  return function featureContext(req, _res, next) {
    const set = requestSet(req, 'featureContext()');
    set.engine.ambient.run(set, next);
  };
}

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
