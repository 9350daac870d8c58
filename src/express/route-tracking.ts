// A closed guard must call next('route') on a route and next('router') under `use`, where 'route'
// would let the request through. Express does not say which it is: `req.route` stays set after its
// route has ended, and tracing libraries wrap both `next` and the guard. But the router makes a new
// `req.params` for every layer, so a route is running just while `req.params` is the object that it
// was when Express assigned `req.route`. An accessor notes that object, and changes nothing else.
import { IncomingMessage } from 'node:http';
import type { NextFunction, Request } from 'express';

const ROUTE = Symbol('route');
const ROUTE_PARAMS = Symbol('params of the running route');
const LEFT = Symbol('route left by a guard');

interface Route {
  stack: { handle: unknown; method?: string }[];
}

interface Tracked {
  params?: unknown;
  [ROUTE]?: Route;
  [ROUTE_PARAMS]?: unknown;
  [LEFT]?: Route;
}

const routeAccessor: PropertyDescriptor & ThisType<Tracked> = {
  configurable: true,
  get(): Route | undefined {
    return this[ROUTE];
  },
  set(route: Route) {
    this[ROUTE] = route;
    this[ROUTE_PARAMS] = this.params;
  },
};

/** Puts the accessor on `express.request`, once. Defining it on each request would be slow. */
export function trackRoutes(req: Request): void {
  if ('route' in req && !Object.hasOwn(req, 'route')) return;
  let base: object | null = Object.getPrototypeOf(req) as object | null;
  while (base && Object.getPrototypeOf(base) !== IncomingMessage.prototype) {
    base = Object.getPrototypeOf(base) as object | null;
  }
  if (base && !Object.hasOwn(base, 'route')) Object.defineProperty(base, 'route', routeAccessor);

  // An earlier route of this first request left a plain property, which would hide the accessor.
  if (base && Object.hasOwn(req, 'route')) {
    (req as Tracked)[ROUTE] = req.route as Route;
    delete (req as Partial<Request>).route;
  }
}

/** Skips everything behind `guard`. When in doubt it leaves the router, which is always closed. */
export function skipGuarded(req: Request, next: NextFunction, guard: unknown): void {
  const route = req.route as Route | undefined;
  const tracked = req as Tracked;
  const isOnRoute =
    route !== undefined &&
    next !== req.next &&
    (tracked[ROUTE_PARAMS] === req.params ||
      (tracked[LEFT] !== route && isPlainlyOnRoute(req, route, next, guard)));
  if (isOnRoute) tracked[LEFT] = route;
  next(isOnRoute ? 'route' : 'router');
}

/** For when `req.params` can't tell, as after a validator on the route has replaced it. */
function isPlainlyOnRoute(req: Request, route: Route, next: NextFunction, guard: unknown): boolean {
  const method = req.method === 'HEAD' ? 'get' : req.method.toLowerCase();
  return (
    next.name === 'next' &&
    route.stack.some((layer) => layer.handle === guard && (layer.method ?? method) === method)
  );
}
