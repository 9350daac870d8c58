import { performance } from 'node:perf_hooks';
import type { Engine } from '../features/engine';
import type { StoreLog } from '../stores/sync/store-log';
import { holdingProcess } from '../support/timers';
import { weakInterval, type WeakTimer } from '../support/weak-timers';
import { FeaturesError, messageOf } from '../support/errors';
import { RequestWatcher } from './requests/request-watcher';
import { DecisionWriter } from './rollouts/decisions';
import { RolloutSupervisor } from './rollouts/supervisor';
import { Rollouts } from './rollouts/rollouts';
import { openCounters, type OpenCounters } from './counters/open';
import type { MonitorOptions, Usage } from './types';
import { UsageCounter } from './usage/counter';
import { UsageReader } from './usage/reader';

const TICK_MS = 250;
const USAGE_MS = 10_000;
/** A write of many numbers puts off the next, so that a big app costs the store no more than this. */
const MS_FOR_EACH_NUMBER = 500;
const LONGEST_WAIT_MS = 15 * 60_000;

/** One process's monitor: its parts, and the work that they do in the background. */
export class MonitorRuntime {
  readonly counter: UsageCounter;
  readonly reader: UsageReader;
  readonly rollouts: Rollouts;
  readonly supervisor: RolloutSupervisor;
  readonly requests: RequestWatcher;
  closing: Promise<void> | undefined;

  readonly #counters: OpenCounters;
  readonly #timers: WeakTimer[];
  /** The jobs that are under way, by the name that a failure is reported with. */
  readonly #running = new Map<string, Promise<void>>();
  readonly #failing = new Set<string>();
  #countsDue = 0;

  constructor(
    readonly engine: Engine,
    private readonly store: StoreLog,
    options: MonitorOptions,
  ) {
    this.#counters = openCounters(store);
    this.counter = new UsageCounter(engine);
    this.reader = new UsageReader(this.#counters);
    this.rollouts = new Rollouts(engine, this.#counters);
    const decisions = new DecisionWriter(engine, this.rollouts);
    this.supervisor = new RolloutSupervisor(engine, store, decisions, this.#counters);
    this.requests = new RequestWatcher(this, options.failed);
    engine.readListeners.push(this.requests);
    engine.choiceListeners.add(this.counter.countChoice);
    this.#timers = [
      weakInterval(TICK_MS, () => this.#run('guard rollouts', () => this.#guardRollouts())),
      weakInterval(USAGE_MS, () => {
        if (performance.now() >= this.#countsDue) void this.#sendCounts();
      }),
    ];
    engine.beforeClosing(() => this.close());
  }

  async usage(name: string): Promise<Required<Usage>> {
    await this.rollouts.checkCanRead('usage', name);
    await this.flush();
    const { routes, ...usage } = await holdingProcess(this.reader.usage(name));
    return { ...usage, routes: routes.map(({ route }) => route) };
  }

  /** Stores this process's counts now. It never rejects. */
  async flush(): Promise<void> {
    // A run that is under way may have taken the counts before the latest request.
    await holdingProcess(Promise.all(this.#running.values()));
    if (!this.closing) await holdingProcess(this.#sendCounts());
  }

  close(): Promise<void> {
    const finish = async (): Promise<void> => {
      for (const timer of this.#timers) timer.stop();
      const { readListeners } = this.engine;
      readListeners.splice(readListeners.indexOf(this.requests), 1);
      this.engine.choiceListeners.delete(this.counter.countChoice);
      this.requests.close();
      await Promise.all(this.#running.values());
      // The store may have come back since the last check.
      if (this.store.failure) await this.store.syncInTime();
      if (!this.store.failure)
        await this.#run('store its votes', () => this.supervisor.sendVotes());
      await this.#sendCounts();
      this.#counters.close();
    };
    return (this.closing ??= holdingProcess(finish()));
  }

  /** Tells the app of a fault in the monitor, or in the `failed` option. No request ever meets one. */
  report(job: string, cause: unknown): void {
    const message = `The monitor could not ${job}: ${messageOf(cause)}`;
    this.engine.events.report(new FeaturesError('MONITOR_FAILED', message), job);
  }

  #guardRollouts(): Promise<void> {
    this.requests.countHanging();
    return this.supervisor.tick();
  }

  #sendCounts(): Promise<void> {
    return this.#run('store its counts', async () => {
      this.requests.countEnded();
      this.counter.makeRows();
      // The outage has been reported, and the address may even lead to another store.
      if (this.store.failure) return;
      const wait = Math.min(this.counter.unsent.size * MS_FOR_EACH_NUMBER, LONGEST_WAIT_MS);
      await this.counter.unsent.moveTo(this.#counters);
      this.#countsDue = performance.now() + wait - USAGE_MS;
    });
  }

  /** Runs a job, unless it is under way. Of several failures in a row, only the first is reported. */
  #run(job: string, work: () => Promise<void>): Promise<void> {
    const attempt = async (): Promise<void> => {
      try {
        await this.engine.loading;
        await work();
        this.#failing.delete(job);
      } catch (cause) {
        if (!this.#failing.has(job)) this.report(job, cause);
        this.#failing.add(job);
      }
      this.#running.delete(job);
    };
    if (!this.#running.has(job)) this.#running.set(job, attempt());
    return this.#running.get(job)!;
  }
}
