import type { Request, Response } from 'express';
import { unwrapSet, type LazyFeatureSet } from '../../evaluation/feature-set';
import type { Read } from '../../evaluation/answers';
import { LISTENER } from '../../express/layers';
import { requestContextOf } from '../../express/request-set';
import type { Engine, ReadListener } from '../../features/engine';
import { askApp } from '../../rules/callbacks';
import { timers } from '../../support/timers';
import { isObject } from '../../support/arguments';
import type { RolloutSupervisor, Watch } from '../rollouts/supervisor';
import type { MonitorOptions } from '../types';
import type { UsageCounter } from '../usage/counter';
import type { Client } from '../votes/addresses';
import type { Reading } from '../votes/exposures';
import { addMarks, hasMarks, mayUseCookie } from '../votes/seen-cookie';
import { EarlyAnswers } from './early-answers';
import { isRedirect, isShown, isSuccess, outcomeOf } from './outcome';
import type { RequestOutcome, Timed } from './outcome';
import { RedirectLoops } from './redirect-loops';
import { RouteTracker } from './route-tracker';
import { SlowThresholds } from './slow-thresholds';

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
  tracker: RouteTracker;
  /** Its set when it reached the monitor. A sub-app's middleware makes another. */
  first: LazyFeatureSet | undefined;
  /** Those that its last set does not have. */
  earlierReads: Map<string, Read> | undefined;
  /** Its latest read of each flag that is being rolled out. */
  readings: Reading[];
  /** That of an error which has reached `errorHandler`. */
  errorStatus: number | undefined;
}

/** The status that Express's own handler would give. */
function statusOfError(error: unknown): number {
  const statuses = isObject(error) ? [error.status, error.statusCode] : [];
  return statuses.map(Number).find((status) => status >= 300 && status < 600) ?? 500;
}

/** Follows each request to its end, and hands what it read and how it went to the other parts. */
export class RequestWatcher implements ReadListener {
  readonly #parts: Parts;
  readonly #key = Symbol('monitor');
  readonly #ended: Watched[] = [];
  readonly #slowThresholds = new SlowThresholds();
  readonly #redirectLoops = new RedirectLoops();
  readonly #earlyAnswers = new EarlyAnswers((req, res) => this.#watchIfTelling(req, res));
  #isClosed = false;

  constructor(
    parts: Parts,
    private readonly failed: MonitorOptions['failed'],
  ) {
    this.#parts = parts;
  }

  watch(req: Request, res: Response): void {
    if (this.#isClosed) return;
    // On the tracker, since each property that is added to a request is slow.
    const tracker = RouteTracker.of(req) as RouteTracker & Record<symbol, Watched | undefined>;
    if (tracker[this.#key]) return;
    // A socket that has been destroyed tells its address only if it was asked before.
    void req.socket?.remoteAddress;
    const watched: Watched = {
      req,
      prototype: Object.getPrototypeOf(req) as object,
      res,
      start: Date.now(),
      tracker,
      first: this.#setOf(req),
      earlierReads: undefined,
      readings: [],
      errorStatus: undefined,
    };
    tracker[this.#key] = watched;
    // Not `finish`, which misses a hang, and a throw after the headers.
    res.on('close', () => {
      if (this.#ended.push(watched) === 1) timers.setImmediate(this.countEnded);
    });
  }

  /** Requests that end in one turn of the event loop are counted together, which costs far less. */
  readonly countEnded = (): void => {
    const now = Date.now();
    for (const watched of this.#ended.splice(0)) {
      try {
        this.#finish(watched, now);
      } catch (cause) {
        this.#parts.report('count a request', cause);
      }
    }
  };

  /** Requests that never reach the monitor matter only while a rollout runs. */
  followRollouts(): void {
    this.#earlyAnswers.listen(!this.#isClosed && this.#parts.supervisor.watches.length > 0);
  }

  close(): void {
    this.#isClosed = true;
    this.followRollouts();
    this.countEnded();
  }

  noteError(req: Request, res: Response, error: unknown): void {
    this.#watchIfTelling(req, res, true);
    const watched = this.#watched(req);
    if (watched) watched.errorStatus = statusOfError(error);
  }

  answered(set: LazyFeatureSet, request?: object): void {
    const watched = request && this.#watched(request);
    if (watched) return this.#keepReads(watched, set);
    this.#parts.counter.startRequest(Date.now(), undefined);
    set.eachRead(this.#parts.counter.count);
  }

  sendingPrivately(request: object): void {
    const watched = this.#watched(request);
    const set = watched && this.#setOf(watched.req);
    if (!set || this.#parts.supervisor.watches.length === 0) return;
    try {
      if (watched.first && watched.first !== set) this.#noteReadings(watched, watched.first);
      this.#noteReadings(watched, set);
      if (!watched.readings.some(({ news }) => news)) return;
      const context = requestContextOf(set);
      const added = watched.readings.flatMap(({ news }) => news ?? []);
      if (context && mayUseCookie(context)) addMarks(context, added);
    } catch (cause) {
      this.#parts.report('remember a visitor', cause);
    }
  }

  /** For a request that may not have reached the monitor. Only its cookie can tell its side. */
  #watchIfTelling(req: Request, res: Response, hasThrown = false): void {
    try {
      if (this.#watched(req) || !hasMarks(req)) return;
      const isGoal = ({ goals }: Watch): boolean => goals.includes(req, undefined);
      if (hasThrown || !isSuccess(res) || this.#parts.supervisor.watches.some(isGoal))
        this.watch(req, res);
    } catch (cause) {
      this.#parts.report('count a request', cause);
    }
  }

  #watched(request: object): Watched | undefined {
    return (request as { [LISTENER]?: Record<symbol, Watched> })[LISTENER]?.[this.#key];
  }

  #setOf(req: Request): LazyFeatureSet | undefined {
    const set = unwrapSet(req.features);
    return set?.host === this.#parts.engine ? set : undefined;
  }

  #keepReads(watched: Watched, set: LazyFeatureSet): void {
    set.eachRead((...read) => (watched.earlierReads ??= new Map()).set(read[0], read));
    this.#noteReadings(watched, set);
  }

  #noteReadings({ req, readings }: Watched, set: LazyFeatureSet): void {
    for (const { exposures } of this.#parts.supervisor.watches) {
      const index = readings.findIndex(({ name }) => name === exposures.name);
      if (index >= 0 && readings[index]!.visitor === set.visitor) continue;
      const reading = exposures.readingIn(set, req);
      if (reading) readings[index < 0 ? readings.length : index] = reading;
    }
  }

  #countReads(watched: Watched, set: LazyFeatureSet): void {
    const { counter } = this.#parts;
    if (watched.first && watched.first !== set) this.#keepReads(watched, watched.first);
    if (watched.earlierReads) this.#keepReads(watched, set);
    else set.eachRead(counter.count);
    watched.earlierReads?.forEach((read) => counter.count(...read));
    this.#noteReadings(watched, set);
  }

  #finish(watched: Watched, now: number): void {
    const { counter, supervisor } = this.#parts;
    const { req, res } = watched;
    const set = this.#setOf(req) ?? watched.first;
    const route = watched.tracker.pattern;
    const wasShown = isShown(req, res) && watched.errorStatus === undefined;
    if (set) {
      counter.startRequest(now, route, wasShown);
      this.#countReads(watched, set);
      supervisor.addresses.note(watched);
    }
    const ms = now - watched.start;
    const isSlow = this.#slowThresholds.isSlow(route ?? '', ms);

    let outcome: RequestOutcome | undefined;
    for (const { exposures, votes, goals } of supervisor.watches) {
      const exposure = exposures.of(watched, set, watched.readings);
      if (!exposure) continue;
      outcome ??= this.#outcome(watched, { route, isSlow, ms }, exposure.visitor);
      const isGoal = wasShown && !outcome.isFailure && goals.includes(req, route);
      votes.collect(watched, exposure, outcome, isGoal);
      const second = exposures.underSecondId(req, watched.readings);
      if (second) votes.second.collect(watched, second, outcome, isGoal);
    }
  }

  #outcome(watched: Watched, { route, isSlow, ms }: Timed, visitor: number): RequestOutcome {
    const { req, res, errorStatus = 0 } = watched;
    const status = errorStatus || res.statusCode;
    const isFailure = errorStatus >= 500 || this.#hasFailed(req, res);
    const isLoop = isRedirect(req, status) && this.#redirectLoops.isLoop(req, res, visitor);
    return outcomeOf(req, res, { route, status, isFailure, isSlow, ms, isLoop });
  }

  #hasFailed(req: Request, res: Response): boolean {
    const { failed } = this;
    try {
      if (failed) return askApp('the "failed" callback', () => failed(req, res));
    } catch (cause) {
      this.#parts.report('tell a failure, and went by the status', cause);
    }
    return res.statusCode >= 500;
  }
}
