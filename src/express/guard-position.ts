// A closed guard must call next('route') when its route has handlers behind it, and next('router')
// anywhere else, where 'route' would let the request through. Express does not tell a handler where
// it stands, and a guard can't look for itself, because other libraries wrap handlers and `next`.
// So in an app with guards, each of Express's layers notes on the request that it is running.
import type { NextFunction, Request } from 'express';

interface Route {
  path?: unknown;
  stack: Layer[];
}

/** Express's record of one handler. A route's layers have `method`, unless they are for all. */
interface Layer {
  handle: { length: number; isFeatureGuard?: boolean };
  method?: string;
  route?: Route;
}

interface Step {
  layer: Layer;
  /** Each router sets its own `req.next`, so this tells which one the layer ran in. */
  routerNext: unknown;
  previous: Step | undefined;
}

/** Shared by name, since this package can be loaded again while Express is not. */
const STEP = Symbol.for('express-features.step');

type TrackedRequest = Request & { [STEP]?: Step };
type RunLayer = (this: Layer, req: TrackedRequest, res: unknown, next: unknown) => void;

let hasGuards = false;

/** A plain property, because wrappers such as express-async-errors copy those. */
export function markAsGuard(guard: object, { hasMount }: { hasMount: boolean }): void {
  hasGuards = true;
  Object.assign(guard, { isFeatureGuard: !hasMount });
}

/** Finds the layers through the request, since the app's Express may not be the one that we load. */
export function trackLayers({ app }: Request): void {
  if (!hasGuards) return;
  const { stack } = (app?._router ?? app?.router ?? {}) as Partial<Route>;
  if (stack?.[0]) startTracking(stack[0]);
}

/** Returns `false` if layers of this kind are tracked already. */
function startTracking(layer: Layer): boolean {
  if (STEP in layer) return false;
  const prototype = Object.getPrototypeOf(layer) as Record<string | symbol, unknown>;
  const name = 'handleRequest' in prototype ? 'handleRequest' : 'handle_request';
  const run = prototype[name] as RunLayer;
  prototype[STEP] = true;
  prototype[name] = function (req, res, next) {
    const previous = req[STEP];
    // Until the first route, every guard is under `use`, and there is nothing to note.
    if (previous || this.route || 'method' in this) {
      req[STEP] = { layer: this, routerNext: req.next, previous };
    }
    return run.call(this, req, res, next);
  } satisfies RunLayer;
  return true;
}

/** Skips everything behind `guard`. In doubt it leaves the router, which is always closed. */
export function skipGuarded(req: TrackedRequest, next: NextFunction, guard: unknown): void {
  const step = req[STEP];
  const layer = next === req.next ? undefined : runningLayer(req, step, guard);
  next(layer && hasHandlersBehind(layer, req, step) ? 'route' : 'router');
}

function runningLayer(req: Request, step: Step | undefined, guard: unknown): Layer | undefined {
  const [first] = (req.route as Route | undefined)?.stack ?? [];
  // A router from another copy of Express, seen for the first time.
  if (first && startTracking(first)) {
    const { stack } = req.route as Route;
    const method = methodIn({ stack }, req);
    return stack.find((layer) => layer.handle === guard && (layer.method ?? method) === method);
  }
  return step && step.routerNext === req.next ? step.layer : undefined;
}

/** Error handlers and more guards don't count: with only those, it protects the routes that follow. */
function hasHandlersBehind(guard: Layer, req: Request, last: Step | undefined): boolean {
  // `req.route` is the last route that matched, which may be inside an earlier handler's router.
  let route = req.route as Route | undefined;
  for (let step = last; step && !route?.stack.includes(guard); step = step.previous) {
    route = step.layer.route;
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
