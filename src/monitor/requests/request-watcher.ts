import type { Socket } from 'node:net';
import type { Request, Response } from 'express';
import { unwrapSet, type LazyFeatureSet } from '../../evaluation/feature-set';
import type { Read } from '../../evaluation/answers';
import { LISTENER, listenToLayers, THROWN, type Greeter } from '../../express/guard/layers';
import { requestContextOf } from '../../express/request/request-set';
import type { Engine, ReadListener } from '../../features/engine';
import { askApp } from '../../rules/callbacks';
import { timers } from '../../support/timers';
import { weakly } from '../../support/weakly';
import type { RolloutSupervisor } from '../rollouts/supervisor';
import type { MonitorOptions } from '../types';
import type { UsageCounter } from '../usage/counter';
import type { Reading } from '../votes/exposures';
import { addToSeenCookie, hasSeenCookie, mayUseSeenCookie } from '../votes/seen-cookie';
import type { Client } from '../votes/voters';
import { Judge, placeOfRequest, type Outcome } from './outcome';
import { isSuccess, kindOf } from './request-kind';
import { RouteTracker } from './route-tracker';
import { SlowThresholds } from './slow-thresholds';

/** A request hangs if nothing has been sent for this long, or after half a step's time. */
const HANG_MS = 3000;

interface Parts {
  engine: Engine;
  counter: UsageCounter;
  supervisor: RolloutSupervisor;
  report(job: string, cause: unknown): void;
}

/** What is known of a request that is under way. */
interface Watched extends Client {
  res: Response;
  start: number;
  /** How much had been written to its connection at the last check for a hang. */
  bytesWritten?: number;
  tracker: RouteTracker;
  /** Its set when it reached the monitor. A sub-app's middleware makes another. */
  first: LazyFeatureSet | undefined;
  /** The reads of its earlier sets, such as one from before a refresh. */
  earlierReads: Map<string, Read> | undefined;
  /** Its latest read of each flag that is being rolled out. */
  readings: Reading[];
}

/** Follows each request to its end, and hands what it read and how it went to the other parts. */
export class RequestWatcher implements ReadListener {
  readonly #key = Symbol('monitor');
  readonly #ended: Watched[] = [];
  readonly #slowThresholds = new SlowThresholds();
  readonly #judge = new Judge((req, res) => this.#hasFailed(req, res));
  /** Open requests are found by their sockets. Holding each response would slow the garbage collector. */
  readonly #connections = new Set<Socket & { _httpMessage?: Response | null }>();
  /** Watches from the first layer, since a flag can break earlier middleware, such as a CSRF check. */
  readonly #greet: Greeter = (res) => hasSeenCookie(res.req) && this.#start(res.req, res, '');
  readonly #greeter = weakly(this.#greet);
  #greeters: Set<Greeter> | undefined;
  #isClosed = false;

  constructor(
    private readonly parts: Parts,
    private readonly failed: MonitorOptions['failed'],
  ) {}

  watch(req: Request, res: Response): void {
    if (this.#isClosed) return;
    this.#greeters ??= listenToLayers(req);
    const watched = this.#watched(req) ?? this.#start(req, res, req.baseUrl);
    watched.prototype ??= Object.getPrototypeOf(req) as object;
    watched.first ??= this.#setOf(req);
  }

  #start(req: Request, res: Response, base: string): Watched {
    // It is kept on the tracker, since each property that is added to a request is slow.
    const tracker = RouteTracker.of(req, base) as RouteTracker & Record<symbol, Watched>;
    // A socket that has been destroyed tells its address only if it was asked before.
    void req.socket?.remoteAddress;
    if (req.socket) this.#connections.add(req.socket);
    const watched: Watched = {
      req,
      prototype: undefined,
      res,
      start: Date.now(),
      tracker,
      first: undefined,
      earlierReads: undefined,
      readings: [],
    };
    // The `finish` event would miss a hang, and a throw after the headers.
    res.on('close', () => {
      if (this.#ended.push(watched) === 1) timers.setImmediate(this.countEnded);
    });
    return (tracker[this.#key] = watched);
  }

  /** Requests that end in one turn of the event loop are counted together, which costs far less. */
  readonly countEnded = (): void => {
    const now = Date.now();
    this.#followRollouts();
    for (const watched of this.#ended.splice(0)) {
      try {
        this.#finish(watched, now);
      } catch (cause) {
        this.parts.report('count a request', cause);
      }
    }
  };

  /** A request that hangs votes while it waits, since it may never end. */
  countHanging(): void {
    this.#followRollouts();
    const now = Date.now();
    for (const socket of this.#connections) {
      const watched = socket._httpMessage && this.#watched(socket._httpMessage.req);
      if (!watched || socket.destroyed || watched.res.writableEnded) {
        this.#connections.delete(socket);
        continue;
      }
      const { req, res } = watched;
      const isStream =
        res.headersSent && !/html|\/json/.test(String(res.getHeader('Content-Type')));
      if (isStream || kindOf(req, res) === 'asset') continue;
      // The time that an upload or a slow reader takes is the visitor's own.
      const hasMoved = res.headersSent && socket.bytesWritten !== watched.bytesWritten;
      if (!req.complete || res.writableNeedDrain || hasMoved) watched.start = now;
      watched.bytesWritten = socket.bytesWritten;
      const set = this.#setOf(req) ?? watched.first;
      for (const { entry, exposures, votes } of this.parts.supervisor.watches) {
        if (now - watched.start < Math.min(HANG_MS, entry.every * 500)) continue;
        if (set) this.#noteReadings(watched, set);
        for (const exposure of exposures.of(req, set, watched.readings))
          votes.collectHang(watched, exposure, placeOfRequest(req, watched.tracker.pattern));
      }
    }
  }

  close(): void {
    this.#isClosed = true;
    this.countEnded();
  }

  answered(set: LazyFeatureSet, request?: object): void {
    const watched = request && this.#watched(request);
    if (watched) return this.#keepReads(watched, set);
    this.parts.counter.startRequest(Date.now(), undefined);
    set.eachRead(this.parts.counter.countRead);
  }

  /** Adds the sides of the request's reads to its cookie. */
  sendingPrivately(request: object): void {
    const watched = this.#watched(request);
    const set = watched && this.#setOf(watched.req);
    if (!set || this.parts.supervisor.watches.length === 0) return;
    try {
      if (watched.first && watched.first !== set) this.#noteReadings(watched, watched.first);
      this.#noteReadings(watched, set);
      if (!watched.readings.some(({ signer }) => signer)) return;
      const context = requestContextOf(set);
      if (!context || !mayUseSeenCookie(context)) return;
      const tokens = watched.readings.flatMap((it) => it.signer?.sign(it.exposures[0]!) ?? []);
      addToSeenCookie(context, tokens);
    } catch (cause) {
      this.parts.report('remember a visitor', cause);
    }
  }

  /** Requests that never reach the monitor matter only while a rollout runs. */
  #followRollouts(): void {
    const isWanted = !this.#isClosed && this.parts.supervisor.watches.length > 0;
    this.#greeters?.[isWanted ? 'add' : 'delete'](this.#greeter);
  }

  #watched(request: object): Watched | undefined {
    return (request as { [LISTENER]?: Record<symbol, Watched> })[LISTENER]?.[this.#key];
  }

  #setOf(req: Request): LazyFeatureSet | undefined {
    const set = unwrapSet(req.features);
    return set?.host === this.parts.engine ? set : undefined;
  }

  #keepReads(watched: Watched, set: LazyFeatureSet): void {
    set.eachRead((...read) => (watched.earlierReads ??= new Map()).set(read[0], read));
    this.#noteReadings(watched, set);
  }

  #noteReadings({ req, readings }: Watched, set: LazyFeatureSet): void {
    for (const { exposures } of this.parts.supervisor.watches) {
      const index = readings.findIndex(({ name }) => name === exposures.name);
      if (index >= 0 && readings[index]!.asker === set.visitor) continue;
      const reading = exposures.readingIn(set, req);
      if (reading) readings[index < 0 ? readings.length : index] = reading;
    }
  }

  #countReads(watched: Watched, set: LazyFeatureSet): void {
    const { counter } = this.parts;
    if (watched.first && watched.first !== set) this.#keepReads(watched, watched.first);
    if (watched.earlierReads) this.#keepReads(watched, set);
    else set.eachRead(counter.countRead);
    watched.earlierReads?.forEach((read) => counter.countRead(...read));
    this.#noteReadings(watched, set);
  }

  #finish(watched: Watched, now: number): void {
    const { counter, supervisor } = this.parts;
    const { req, res } = watched;
    const set = this.#setOf(req) ?? watched.first;
    const route = watched.tracker.pattern;
    const wasShown =
      req.method === 'GET' && isSuccess(res) && res.writableEnded && !(THROWN in req);
    if (set && watched.prototype) {
      const counts = counter.startRequest(now, route);
      counts.hasShownAPage ||= wasShown && kindOf(req, res) === 'page';
      this.#countReads(watched, set);
    }
    const isSlow = this.#slowThresholds.isSlow(route ?? '', now - watched.start);

    let outcome: Outcome | undefined;
    for (const { exposures, votes, isGoal } of supervisor.watches) {
      for (const exposure of exposures.of(req, set, watched.readings)) {
        outcome ??= this.#judge.outcomeOf(res, route, isSlow, exposure.visitor);
        const hasReachedGoal = wasShown && !!outcome.result && isGoal(req, route);
        votes.collect(watched, exposure, outcome, hasReachedGoal);
      }
    }
  }

  #hasFailed(req: Request, res: Response): boolean {
    const { failed } = this;
    try {
      if (failed) return askApp('the "failed" callback', () => failed(req, res));
    } catch (cause) {
      this.parts.report('tell a failure, and went by the status', cause);
    }
    return res.statusCode >= 500;
  }
}
