// A closed guard must call next('route') when its route has handlers behind it, and next('router')
// anywhere else, where 'route' would let the request through. A guard can't look for itself, because
// other libraries wrap handlers and `next`, so it goes by the layers that have run.
import type { NextFunction, Request } from 'express';
import { needLayers, startTracking, LAST_RUN } from './layers';
import type { Layer, Route, LayerRun, TrackedRequest } from './layers';

/** A plain property, because wrappers such as express-async-errors copy those. */
export function markAsGuard(guard: object, { hasMount }: { hasMount: boolean }): void {
  needLayers(LAST_RUN);
  Object.assign(guard, { isFeatureGuard: !hasMount });
}

/** Skips everything behind `guard`. In doubt it leaves the router, which is always closed. */
export function skipGuarded(req: TrackedRequest, next: NextFunction, guard: unknown): void {
  const run = req[LAST_RUN];
  const layer = next === req.next ? undefined : runningLayer(req, run, guard);
  next(layer && hasHandlersBehind(layer, req, run) ? 'route' : 'router');
}

function runningLayer(req: Request, run: LayerRun | undefined, guard: unknown): Layer | undefined {
  const [first] = (req.route as Route | undefined)?.stack ?? [];
  // A router from another copy of Express, seen for the first time.
  if (first && startTracking(first, LAST_RUN)) {
    const { stack } = req.route as Route;
    const method = methodIn({ stack }, req);
    return stack.find((layer) => layer.handle === guard && (layer.method ?? method) === method);
  }
  return run && run.routerNext === req.next ? run.layer : undefined;
}

/** Error handlers and more guards don't count: with only those, it protects the routes that follow. */
function hasHandlersBehind(guard: Layer, req: Request, last: LayerRun | undefined): boolean {
  // `req.route` is the last route that matched, which may be inside an earlier handler's router.
  let route = req.route as Route | undefined;
  for (let run = last; run && !route?.stack.includes(guard); run = run.previous) {
    route = run.layer.route;
  }
  if (!route?.stack.includes(guard)) return false;
  // After `route(url).all(guard).get(page)`, a POST is for an older route. After a pattern, in doubt.
  const isOneUrl = typeof route.path === 'string' && !route.path.includes('*');
  const wanted = guard.method ?? (isOneUrl ? undefined : methodIn(route, req));
  return route.stack
    .slice(route.stack.indexOf(guard) + 1)
    .some(
      ({ handle, method = wanted }) =>
        (wanted ?? method) === method && handle.length < 4 && !handle.isFeatureGuard,
    );
}

/** The method whose handlers Express runs. */
function methodIn({ stack }: Route, req: Request): string {
  const method = req.method.toLowerCase();
  return method === 'head' && !stack.some((layer) => layer.method === method) ? 'get' : method;
}
