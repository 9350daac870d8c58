// A closed guard calls next('route') only if a page stands behind it in its route. Anywhere else
// that would let the request through, so it calls next('router'). A guard can't look for itself,
// because other libraries wrap handlers and `next`, so it goes by the layers that have run.
import type { NextFunction, Request } from 'express';
import { handlersFor, isSurelyPage, startTracking, LAST_RUN } from './layers';
import type { Layer, Route, TrackedRequest } from './layers';
import { keepToSamePath } from './same-path';

/** Skips everything behind `guard`. In doubt it leaves the router, which is always closed. */
export function skipGuarded(req: TrackedRequest, next: NextFunction, guard: unknown): void {
  const layer = next === req.next ? undefined : runningLayer(req, guard);
  const route = layer && routeOf(layer, req);
  next(route && movesOn(req, route, layer) ? 'route' : 'router');
}

function runningLayer(req: TrackedRequest, guard: unknown): Layer | undefined {
  const route = req.route as Route | undefined;
  // A router from another copy of Express, seen for the first time.
  if (route?.stack?.[0] && startTracking(route.stack[0])) {
    const layer = handlersFor(req, route).find(({ handle }) => handle === guard);
    req[LAST_RUN] = layer && { layer, routerNext: req.next, previous: undefined };
  }
  const run = req[LAST_RUN];
  return run && run.routerNext === req.next ? run.layer : undefined;
}

function routeOf(guard: Layer, req: TrackedRequest): Route | undefined {
  // `req.route` is the last route that matched, which may be inside an earlier handler's router.
  let route = req.route as Route | undefined;
  for (let run = req[LAST_RUN]; run && !route?.stack.includes(guard); run = run.previous) {
    route = run.layer.route;
  }
  return route?.stack.includes(guard) ? route : undefined;
}

function movesOn(req: Request, route: Route, guard: Layer): boolean {
  // With only error handlers and more guards behind it, a guard is the last of its route.
  const after = (layers: Layer[]): Layer[] =>
    layers
      .slice(layers.indexOf(guard) + 1)
      .filter(({ handle }) => handle.length < 4 && !handle.isFeatureGuard);
  const behind = after(handlersFor(req, route));
  if (behind.some(isSurelyPage)) return true;

  const hasWildcard = [route.path].flat(Infinity).some(isWildcard);
  // After `route(url).all(guard).get(page)`, a POST is for an older route.
  if (!guard.method)
    return behind.length === 0 && !hasWildcard && after(route.stack).some(isSurelyPage);
  // `app.all` adds its handlers once for each method, however rare.
  if (behind.length === 0 || route.stack.some(({ method }) => method === 'm-search')) return false;
  return !hasWildcard || keepToSamePath(req, route);
}

/** A regular expression counts as one, and so does the `/:path(.+)` of Express 4. */
export const isWildcard = (path: unknown): boolean =>
  typeof path !== 'string' || /\*|\.\+/.test(path);
