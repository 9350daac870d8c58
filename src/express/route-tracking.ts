// A closed guard must call next('route') on a route and next('router') under `use`, where 'route'
// would let the request through. Express does not say which it is: `req.route` stays set after its
// route has ended, and tracing libraries wrap both `next` and the guard. But the router makes a new
// `req.params` for every layer, so a route is running just while `req.params` is the object that it
// was when Express assigned `req.route`. An accessor notes that object, and changes nothing else.
import { IncomingMessage } from 'node:http';
import type { NextFunction, Request } from 'express';

interface Route {
  stack: { handle: unknown; method?: string }[];
}

interface Entered {
  route: Route | undefined;
  params: unknown;
  /** A guard has already sent the request on from this route. */
  left: boolean;
}

/** One property in place of `route`: a second one, or a WeakMap, costs microseconds a request. */
const ENTERED = Symbol('route');

type Tracked = Request & { [ENTERED]?: Entered };

const routeAccessor: PropertyDescriptor & ThisType<Tracked> = {
  configurable: true,
  get(): Route | undefined {
    return this[ENTERED]?.route;
  },
  set(route: Route) {
    this[ENTERED] = { route, params: this.params, left: false };
  },
};

let hasGuards = false;
let lastTracked: unknown;

/** An app with no guards is spared the accessor. */
export function expectGuards(): void {
  hasGuards = true;
}

export function trackRoutes(req: Request): void {
  if (hasGuards && Object.getPrototypeOf(req) !== lastTracked) installAccessor(req);
}

/** On the `express.request` that this request inherits from. */
function installAccessor(req: Tracked): void {
  let base = (lastTracked = Object.getPrototypeOf(req) as object | null);
  while (base && Object.getPrototypeOf(base) !== IncomingMessage.prototype) {
    base = Object.getPrototypeOf(base) as object | null;
  }
  if (base && !Object.hasOwn(base, 'route')) Object.defineProperty(base, 'route', routeAccessor);

  // A route that ran before there was an accessor left a plain property, which would hide it.
  if (base && Object.hasOwn(req, 'route')) {
    req[ENTERED] = { route: req.route as Route, params: undefined, left: false };
    delete (req as Partial<Request>).route;
  }
}

/** Skips everything behind `guard`. When in doubt it leaves the router, which is always closed. */
export function skipGuarded(req: Tracked, next: NextFunction, guard: unknown): void {
  if (!req[ENTERED]) installAccessor(req);
  const state = req[ENTERED];
  if (!state?.route || next === req.next) return next('router');

  const method = req.method === 'HEAD' ? 'get' : req.method.toLowerCase();
  const { stack } = state.route;
  const handlers = stack
    .filter((layer) => (layer.method ?? method) === method)
    .map((layer) => layer.handle);
  // After a validator has replaced `req.params`, only an unwrapped guard can be sure.
  const isOnRoute =
    state.params === req.params ||
    (!state.left && next.name === 'next' && handlers.includes(guard));
  // As in app.all('/beta/*path', guard): what it protects can only be the routes that follow.
  const endsRoute =
    handlers.at(-1) === stack.at(-1)?.handle &&
    (handlers.length === 1 || handlers.at(-1) === guard);
  state.left = true;
  next(isOnRoute && !endsRoute ? 'route' : 'router');
}
