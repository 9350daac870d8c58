import type { Request, RequestHandler } from 'express';
import { engineOf } from '../features/engine';
import { LazyFeatureSet, unwrapSet } from '../evaluation/feature-set';
import type { FeatureSet } from '../evaluation/types';
import type { Features } from '../features/types';
import { Visitor } from '../rules/context/visitor';
import { checkOptions } from '../support/arguments';
import { makePropertiesCheap } from './request/cheap-properties';
import { DEFAULT_SETTINGS, readBasePath, readSettings } from './options';
import type { FeatureMiddlewareOptions } from './options';
import { LINKS_COOKIE } from './cookies/link-cookie';
import { RequestContext } from './request/request-context';
import {
  appLocalOf,
  isAppsOwn,
  LOCALS_SET,
  requestContextOf,
  requestSet,
} from './request/request-set';
import { trackLayers } from './guard/layers';
import { templateView } from './template-view';
import { unmarkPreconditions } from './headers/validators';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- how Express's types are extended
  namespace Express {
    interface Request {
      features: FeatureSet;
    }
  }
}

declare module '../rules/context/types' {
  interface FilterContext {
    /** Absent outside a request. */
    readonly request?: Request;
  }
}

/**
 * Sets `req.features` and `res.locals.features`.
 * @example app.use(featureMiddleware(features));
 */
export function featureMiddleware(
  features: Features,
  options: FeatureMiddlewareOptions = {},
): RequestHandler {
  const engine = engineOf('featureMiddleware', features);
  const given = readSettings(options);
  const settings = { ...DEFAULT_SETTINGS, ...given };
  const hasNoOptions = Object.keys(given).length === 0;
  if (typeof settings.basePath === 'string') engine.basePath ||= readBasePath(settings.basePath);
  engine.serveRequests();
  engine.previewPath ??= settings.previewPath;
  // A moment later, when the app has had time to listen.
  void Promise.resolve().then(() => engine.checks.cookieOptions(settings.cookie));

  const attach: RequestHandler = (req, res, next) => {
    makePropertiesCheap(req, res);
    trackLayers(req);
    unmarkPreconditions(req);
    const locals = (res.locals ??= {}) as Record<string | symbol, unknown>;
    const outer = requestContextOf(req.features);
    // Mounted again, as by a sub-app, it must not undo the first one's options and additions.
    if (hasNoOptions && outer?.engine === engine && locals[LOCALS_SET] === req.features)
      return next();
    const inForce = outer ? { ...outer.settings, ...given } : settings;
    const context = new RequestContext(req, res, inForce, engine, outer);
    const set = new LazyFeatureSet(engine, new Visitor(context, engine.checks), context);
    if (req.headers.cookie?.includes(LINKS_COOKIE)) context.honourLinks(set);
    if (inForce.testSecret) context.honourTestCookie(set, inForce.testSecret);
    req.features = locals[LOCALS_SET] = set;
    if (!isAppsOwn(locals.features)) locals.features = templateView(set);
    // Express copies only enumerable locals into a view, so the app's own shows through.
    if (isAppsOwn(appLocalOf(req)) && unwrapSet(locals.features)) {
      Object.defineProperty(locals, 'features', { enumerable: false });
    }
    next();
  };

  return function featureMiddleware(req, res, next) {
    engine.noteRequest();
    const { loading } = engine;
    if (!loading) return attach(req, res, next);
    // The only time that a request waits for the store, and it is bounded.
    loading.then(() => attach(req, res, next)).catch(next);
  };
}

/**
 * Lets `gate` and `keyed` see the current request. Mount it after authentication.
 * @example app.use(featureContext());
 */
export function featureContext(): RequestHandler;
export function featureContext(mistake?: unknown): RequestHandler {
  checkOptions('featureContext', mistake ?? {}, {});
  return function featureContext(req, _res, next) {
    const set = requestSet(req, 'featureContext()');
    engineOf('featureContext', set.host).ambient.run(set, next);
  };
}
