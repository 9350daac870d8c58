// Express does not tell a handler where it stands, which guards and the monitor need to know. So in
// an app that has either, each of Express's layers notes on the request that it is running.
import type { Request } from 'express';

export interface Route {
  path?: unknown;
  stack: Layer[];
}

/** Express's record of one handler. A route's layers have `method`, unless they are for all. */
export interface Layer {
  handle: { length: number; isFeatureGuard?: boolean };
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
export const LAST_RUN = Symbol.for('express-features.step');
export const LISTENER = Symbol.for('express-features.layer-listener');

export type TrackedRequest = Request & { [LAST_RUN]?: LayerRun; [LISTENER]?: LayerListener };
/** Guards need the last layer that ran, and the monitor listens to each. */
type Tracking = typeof LAST_RUN | typeof LISTENER;
type RunLayer = (this: Layer, req: TrackedRequest, res: unknown, next: unknown) => void;

/** Gives the method that runs a layer, with something done first. */
type Wrap = (run: RunLayer) => RunLayer;

/** Each is apart, since every layer of every request pays for it. */
const WRAPS: Record<Tracking, Wrap> = {
  [LAST_RUN]: (run) =>
    function (req, res, next) {
      const previous = req[LAST_RUN];
      // Until the first route, every guard is under `use`, and there is nothing to note.
      if (previous || this.route || 'method' in this) {
        req[LAST_RUN] = { layer: this, routerNext: req.next, previous };
      }
      return run.call(this, req, res, next);
    },
  [LISTENER]: (run) =>
    function (req, res, next) {
      req[LISTENER]?.entering(this);
      return run.call(this, req, res, next);
    },
};

const needed = new Set<Tracking>();

export function needLayers(tracking: Tracking): void {
  needed.add(tracking);
}

/** Finds the layers through the request, since the app's Express may not be the one that we load. */
export function trackLayers({ app }: Request): void {
  if (needed.size === 0) return;
  const { stack } = (app?._router ?? app?.router ?? {}) as Partial<Route>;
  if (stack?.[0]) for (const tracking of needed) startTracking(stack[0], tracking);
}

/** Returns `false` if layers of this kind are tracked in this way already. */
export function startTracking(layer: Layer, tracking: Tracking): boolean {
  if (tracking in layer) return false;
  const prototype = Object.getPrototypeOf(layer) as Record<string | symbol, unknown>;
  const name = 'handleRequest' in prototype ? 'handleRequest' : 'handle_request';
  prototype[tracking] = true;
  prototype[name] = WRAPS[tracking](prototype[name] as RunLayer);
  return true;
}
