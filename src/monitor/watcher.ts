import type { Engine } from '../features/engine';
import type { Replica } from '../stores/replica';
import { holdingProcess, timers } from '../stores/timers';
import { FeaturesError, messageOf } from '../support/errors';
import { Guard } from './rollouts/guard';
import { Rollouts } from './rollouts/rollouts';
import { openTallies, type StoreTallies } from './tallies/open';
import { Outbox } from './tallies/outbox';
import type { Usage } from './types';
import { UsageCounter } from './usage/counter';
import { UsageReader } from './usage/reader';

const GUARD_MS = 250;
const USAGE_MS = 10_000;

/** One process's monitor: its parts, and the work that they do in the background. */
export class Watcher {
  readonly counter = new UsageCounter();
  readonly reader: UsageReader;
  readonly rollouts: Rollouts;
  readonly guard: Guard;
  closing: Promise<void> | undefined;

  readonly #tallies: StoreTallies;
  readonly #counts = new Outbox();
  readonly #timers: NodeJS.Timeout[];
  /** Each job's run that is under way. */
  readonly #running = new Map<string, Promise<void>>();
  readonly #failing = new Set<string>();

  constructor(
    readonly engine: Engine,
    private readonly replica: Replica,
  ) {
    this.#tallies = openTallies(replica);
    this.reader = new UsageReader(this.#tallies);
    this.rollouts = new Rollouts(engine, this.#tallies);
    this.guard = new Guard(engine, replica, this.rollouts, this.#tallies);
    this.#timers = [
      timers.setInterval(() => void this.#run('guard rollouts', () => this.guard.tick()), GUARD_MS),
      timers.setInterval(() => void this.#sendCounts(), USAGE_MS),
    ].map((timer) => timer.unref());
    engine.live.closers.push(() => this.close());
  }

  async usage(name: string): Promise<Usage> {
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
      for (const timer of this.#timers) timers.clearInterval(timer);
      await Promise.all(this.#running.values());
      await this.#run('store its votes', () => this.guard.sendVotes());
      await this.#sendCounts();
      await this.#tallies.close();
    };
    return (this.closing ??= holdingProcess(finish()));
  }

  /** For a fault of the monitor's or of the app's `failed`, which must not reach the request. */
  report(job: string, cause: unknown): void {
    const message = `The monitor could not ${job}: ${messageOf(cause)}`;
    this.engine.events.report(new FeaturesError('MONITOR_FAILED', message), job);
  }

  #sendCounts(): Promise<void> {
    return this.#run('store its counts', async () => {
      this.counter.moveTo(this.#counts, this.engine.snapshot.flags.keys());
      // The outage has been reported, and the address may even lead to another store.
      if (!this.replica.failure) await this.#counts.send(this.#tallies);
    });
  }

  /** One run of a job at a time. A failure is reported when it begins, and not at every run. */
  #run(job: string, work: () => Promise<void>): Promise<void> {
    const attempt = async (): Promise<void> => {
      try {
        await this.engine.live.loading;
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
