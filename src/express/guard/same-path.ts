// Behind a guard in `get('/docs/*path', …)` may stand a new page or a sign-in check. So a closed one
// lets the request reach an old page at that very path, and nothing else in its router.
import { isDeepStrictEqual } from 'node:util';
import { DETOUR, handlersFor, isSurelyPage, layersOf } from './layers';
import type { Layer, Route, TrackedRequest } from './layers';

/** Returns `false` if there is surely no such route to move on to. */
export function keepToSamePath(req: TrackedRequest, from: Route): boolean {
  const { next: routerNext, baseUrl, [DETOUR]: outerDetour } = req;
  const hasSamePath = ({ route }: Layer): boolean =>
    !!route && isDeepStrictEqual(route.path, from.path) && handlersFor(req, route).length > 0;
  const later = layersAfter(from, layersOf(req.app));
  if (later && !later.some(hasSamePath)) return false;
  const onTheWay = later?.slice(0, later.findLastIndex(hasSamePath)) ?? [];
  let [isInMiddleware, isLeaving] = [false, false];

  /** What may be a sign-in check is never skipped, since the old page may rely on it. */
  function signalFor(layer: Layer, isOwn: boolean): 'route' | 'router' | undefined {
    if (isLeaving) return 'router';
    if (isOwn && hasSamePath(layer)) return undefined;
    const handlers = layer.route ? handlersFor(req, layer.route) : [];
    if (handlers.some(isSurelyPage) || layer.name === 'serveStatic') return 'route';
    const isSiteWide = !layer.route && req.baseUrl === baseUrl;
    return isSiteWide && (!isOwn || onTheWay.includes(layer)) ? undefined : 'router';
  }

  req[DETOUR] = (layer) => {
    const isOwn = req.next === routerNext;
    // The handlers of a route go by what was decided for the route.
    if ('method' in layer || !(isOwn || isInMiddleware)) return outerDetour?.(layer);
    const signal = signalFor(layer, isOwn);
    isLeaving = signal === 'router';
    if (isOwn) isInMiddleware = !signal && !layer.route;
    return signal ?? outerDetour?.(layer);
  };
  return true;
}

/** The rest of the route's router. `undefined` if a wrapper hides that router from us. */
function layersAfter(route: Route, stack: Layer[] = [], seen = new Set()): Layer[] | undefined {
  if (seen.has(stack)) return undefined;
  seen.add(stack);
  for (const [at, { route: own, handle }] of stack.entries()) {
    if (own === route) return stack.slice(at + 1);
    const found = layersAfter(route, (own ?? handle.mount ?? handle).stack, seen);
    if (found) return found;
  }
  return undefined;
}
