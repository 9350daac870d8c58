// Express does not tell a handler where it stands, which guards and the monitor need to know. So
// each of Express's layers notes on the request that it is running.
import type { NextFunction, Request, Response } from 'express';

export interface Route {
  path?: unknown;
  stack: Layer[];
}

/** Express's record of one handler. A route's layers have `method`, unless they are for all. */
export interface Layer {
  handle: { length: number; isFeatureGuard?: boolean; stack?: Layer[]; mount?: Partial<Route> };
  name?: string;
  method?: string;
  route?: Route;
}

export interface LayerRun {
  layer: Layer;
  /** Each router sets its own `req.next`, so this tells which one the layer ran in. */
  routerNext: unknown;
  previous: LayerRun | undefined;
}

export interface LayerListener {
  entering(layer: Layer): void;
}

/** Shared by name, since this package can be loaded again while Express is not. */
export const LAST_RUN = Symbol.for('express-features.last-run');
export const DETOUR = Symbol.for('express-features.detour');
export const LISTENER = Symbol.for('express-features.layer-listener');
export const THROWN = Symbol.for('express-features.thrown');

export type TrackedRequest = Request & {
  [LAST_RUN]?: LayerRun;
  /** Set by a closed guard. It gives what to pass to `next`, in place of running a layer. */
  [DETOUR]?: (layer: Layer) => 'route' | 'router' | undefined;
  [LISTENER]?: LayerListener;
  /** The last error that Express passed on while the visitor was still there. */
  [THROWN]?: unknown;
};
/** Hears of each request at its first layer. It may give the request a listener. */
export type Greeter = (res: Response) => void;

/** What we keep on the prototype of Express's layers. */
type TrackedLayer = Layer & { [LAST_RUN]?: true; [LISTENER]?: Set<Greeter> };
type Methods = Record<string | symbol, (...args: never[]) => unknown>;
type RunLayer = (
  this: TrackedLayer,
  req: TrackedRequest,
  res: Response,
  next: NextFunction,
) => void;

const tracking = (run: RunLayer): RunLayer =>
  function (req, res, next) {
    const previous = req[LAST_RUN];
    // Until the first route, every guard is under `use`, and there is nothing to note.
    if (previous || this.route || 'method' in this) {
      const signal = req[DETOUR]?.(this);
      if (signal) return next(signal);
      req[LAST_RUN] = { layer: this, routerNext: req.next, previous };
    }
    const greeters = this[LISTENER];
    if (greeters === undefined) return run.call(this, req, res, next);
    if (req[LISTENER] === undefined) for (const greet of greeters) greet(res);
    req[LISTENER]?.entering(this);
    if (!this.route) return run.call(this, req, res, next);
    // If no layer follows the route, its error is handed to none.
    return run.call(this, req, res, (error?: unknown) => (noteError(req, error), next(error)));
  };

/** An error after the connection has closed is what an upload or a download that is cancelled gives. */
function noteError(req: TrackedRequest, error: unknown): void {
  if (error && error !== 'router' && !req.socket?.destroyed) req[THROWN] = error;
}

/** Finds the layers through the request, since the app's Express may not be the one that we load. */
export function trackLayers({ app }: Request): void {
  const first = layersOf(app)?.[0];
  if (first) startTracking(first);
}

/** Has layers tell of themselves and of errors from now on. Returns the greeters, to be added to. */
export function listenToLayers({ app }: Request): Set<Greeter> | undefined {
  const layer: TrackedLayer | undefined = layersOf(app)?.[0];
  if (!layer?.[LAST_RUN] || layer[LISTENER]) return layer?.[LISTENER];
  const prototype = Object.getPrototypeOf(layer) as Methods & TrackedLayer;
  const name = 'handleError' in prototype ? 'handleError' : 'handle_error';
  const handle = prototype[name] as (...args: unknown[]) => unknown;
  prototype[name] = function (error: unknown, req: TrackedRequest, ...rest: unknown[]) {
    noteError(req, error);
    return handle.call(this, error, req, ...rest);
  };
  return ((prototype as TrackedLayer)[LISTENER] = new Set());
}

export const layersOf = (app: Request['app'] | undefined): Layer[] | undefined =>
  ((app?._router ?? app?.router) as Partial<Route> | undefined)?.stack;

/** Those that Express runs for this request's method. */
export function handlersFor(req: Request, { stack }: Route): Layer[] {
  const asked = req.method.toLowerCase();
  const wanted = asked === 'head' && !stack.some(({ method }) => method === asked) ? 'get' : asked;
  return stack.filter(({ method = wanted }) => method === wanted);
}

/** A handler that takes no `next` can't be middleware. One with no parameters may be a wrapper. */
export const isSurelyPage = ({ handle }: Layer): boolean =>
  handle.length === 1 || handle.length === 2;

/** Returns `false` if layers of this kind are tracked already. */
export function startTracking(layer: Layer): boolean {
  if (LAST_RUN in layer) return false;
  const prototype = Object.getPrototypeOf(layer) as Record<string | symbol, unknown>;
  const name = 'handleRequest' in prototype ? 'handleRequest' : 'handle_request';
  // A mock app may have plain objects for layers.
  if (!(name in prototype)) return false;
  prototype[LAST_RUN] = true;
  prototype[name] = tracking(prototype[name] as RunLayer);
  return true;
}
