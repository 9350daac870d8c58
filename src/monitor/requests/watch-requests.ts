import { performance } from 'node:perf_hooks';
import type { Request, RequestHandler, Response } from 'express';
import { unwrapSet, type LazyFeatureSet, type Read } from '../../evaluation/feature-set';
import { requestContextOf } from '../../express/request-set';
import { askApp } from '../../rules/callbacks';
import type { Ending } from '../rollouts/ballot';
import type { MonitorOptions } from '../types';
import type { Watcher } from '../watcher';
import { RouteTrail } from './route-trail';
import { SlowLines } from './slow-lines';

const REFUSALS = [401, 403, 404, 405, 410];

export function watchRequests(watcher: Watcher, { failed }: MonitorOptions): RequestHandler {
  const { engine, counter, guard } = watcher;
  const slowLines = new SlowLines();
  const isWatched = Symbol('monitor');

  const ours = (value: unknown): LazyFeatureSet | undefined => {
    const set = unwrapSet(value);
    return set?.host === engine ? set : undefined;
  };

  function hasFailed(req: Request, res: Response): boolean {
    try {
      if (failed) return askApp('the "failed" callback', () => failed(req, res));
    } catch (cause) {
      watcher.report('tell a failure, and went by the status', cause);
    }
    return res.statusCode >= 500;
  }

  function endingOf(req: Request, res: Response, route: string, isSlow: boolean): Ending {
    const { statusCode: status } = res;
    const isFailure = hasFailed(req, res);
    // A form that has done its work redirects too.
    const isRedirect = status >= 300 && status < 400 && status !== 304 && req.method === 'GET';
    const isTurnedAway = !isFailure && (isRedirect || REFUSALS.includes(status));
    return { route, isFailure, isSlow, isUnfinished: !res.writableEnded, isTurnedAway };
  }

  /** A sub-app's middleware makes a second set, and `refresh` forgets a set's earlier answers. */
  function countReads(first: LazyFeatureSet | undefined, last: LazyFeatureSet): void {
    if (first === last && !requestContextOf(last)?.forgottenReads)
      return last.eachRead(counter.count);
    const reads = new Map<string, Read>();
    for (const set of [first ?? last, last]) {
      requestContextOf(set)?.forgottenReads?.forEach((read, name) => reads.set(name, read));
      set.eachRead((...read) => reads.set(read[0], read));
    }
    for (const read of reads.values()) counter.count(...read);
  }

  return function featureMonitor(req, res, next) {
    const locals = res.locals as Record<symbol, boolean>;
    if (watcher.closing || locals[isWatched]) return next();
    locals[isWatched] = true;
    // A socket that has been destroyed tells its address only if it was asked before.
    void req.socket.remoteAddress;
    const start = performance.now();
    const first = ours(req.features);
    const trail = RouteTrail.of(req);
    // Not `finish`, which misses a hang, and a throw after the headers.
    res.on('close', () => {
      try {
        const set = ours(req.features) ?? first;
        if (!set) return;
        const route = trail.pattern;
        counter.startRequest(Date.now(), route);
        countReads(first, set);
        const isSlow = slowLines.isSlow(route ?? '', performance.now() - start);
        if (guard.wantsRequests(req))
          guard.observe(req, endingOf(req, res, route ?? '', isSlow), set, first);
      } catch (cause) {
        watcher.report('count a request', cause);
      }
    });
    next();
  };
}
