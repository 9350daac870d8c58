import { performance } from 'node:perf_hooks';
import { FeaturesError } from '../support/errors';
import { joinWords, quote } from '../support/words';
import { Backup } from './backup';
import { Ledger } from './ledger';
import { TimedConnection } from './timed-connection';
import { CALL_TIMEOUT_MS } from './server-options';
import { keyOf, type Driver, type Entry, type Head, type Update } from './store';
import { sleep, within } from './timers';
import { Triggers, type Syncing } from './triggers';

/** For a write that keeps losing to other writers. One that gets no answer fails much sooner. */
const CONTENTION_LIMIT_MS = 20_000;
const MAYBE_STORED = 'The change may or may not have been stored. Look at the history.';

export interface ReplicaListener {
  changed: () => void;
  /** A sync or a write has ended, well or not, so `source` and `failure` may have changed. */
  settled: () => void;
  problem: (problem: FeaturesError) => void;
}

/** One process's copy of a store: kept fresh, kept through outages, and written through. */
export class Replica implements Syncing {
  source: 'store' | 'backup' | 'file' = 'file';
  lastSync: Date | undefined;
  /** Why the last attempt to sync failed, if it did. */
  failure: FeaturesError | undefined;
  readonly connection: TimedConnection;

  readonly #backup: Backup | undefined;
  readonly #triggers: Triggers;
  #ledger = new Ledger();
  /** The backup is another store's: good enough until this one answers, but never to go into it. */
  #isBorrowed = false;
  #needsBackup = true;
  #queue: Promise<unknown> = Promise.resolve();
  #waitingSync: Promise<void> | undefined;
  #lastFailedWrite: FeaturesError | undefined;

  constructor(
    private readonly driver: Driver,
    private readonly listener: ReplicaListener,
  ) {
    this.connection = new TimedConnection(driver);
    this.#backup = driver.backup ? new Backup(driver.backup, listener.problem) : undefined;
    this.#triggers = new Triggers(this.connection.driverConnection, this);
    this.#loadAtOnce();
  }

  get head(): Head | undefined {
    return this.#ledger.head;
  }

  get entries(): Iterable<Entry> {
    return this.#ledger.latest.values();
  }

  latest(kind: string, name: string): Entry | undefined {
    return this.#ledger.latest.get(keyOf({ kind, name }));
  }

  /** Resolves once the first load has worked, failed or run out of time. */
  async start(): Promise<void> {
    await within(CALL_TIMEOUT_MS + 500, this.#triggers.check());
  }

  /** Any number of calls, made while one waits its turn, are served by that one. */
  sync(): Promise<void> {
    return (this.#waitingSync ??= this.#enqueue(async () => {
      this.#waitingSync = undefined;
      // A failure has been reported, and the next check tries again.
      await this.#reconcile(() => []).catch(() => {});
    }));
  }

  /** Appends what `decide` gives. It is called again if another writer gets in first. */
  write<Written extends Entry>(decide: () => Written[]): Promise<Written[]> {
    const failedEarlier = this.#lastFailedWrite;
    return this.#enqueue(async () => {
      // Writes that waited behind one that found the store down would each take as long to fail.
      const failed = this.#lastFailedWrite;
      if (failed && failed !== failedEarlier) {
        throw new FeaturesError(failed.code, failed.message.replace(` ${MAYBE_STORED}`, ''));
      }
      try {
        return await this.#reconcile(decide);
      } catch (error) {
        if (error === this.failure) this.#lastFailedWrite = this.failure;
        throw error;
      }
    });
  }

  async close(): Promise<void> {
    this.#triggers.stop();
    await this.#queue;
    await this.connection.call(async (connection) => connection.close?.()).catch(() => {});
  }

  /** So that even answers given before the first load respect a kill switch. */
  #loadAtOnce(): void {
    const state = this.#backup?.load();
    if (state) {
      this.#ledger.remember(state.entries);
      this.#isBorrowed = state.origin !== this.driver.label;
      this.source = 'backup';
    }
    try {
      const update = this.connection.driverConnection.peek?.();
      if (update) this.#accept(update);
    } catch {
      // The first load meets the same thing, and reports it if it is a problem.
    }
  }

  /** One call at a time, so that an older answer can never arrive after a newer one. */
  #enqueue<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(task);
    this.#queue = result.catch(() => {});
    return result;
  }

  /** Catches up, then appends what the store has lost along with whatever `decide` adds. */
  async #reconcile<Written extends Entry>(decide: () => Written[]): Promise<Written[]> {
    const deadline = performance.now() + CONTENTION_LIMIT_MS;
    try {
      for (let attempt = 1; performance.now() < deadline; attempt++) {
        this.#take(await this.#watched(this.connection.call((store) => store.read(this.head))));
        const added = decide();
        const entries = [...this.#ledger.restorations(), ...added];
        if (entries.length === 0 || (await this.#append(entries, added.length > 0))) {
          this.failure = undefined;
          return added;
        }
        await sleep(Math.random() * Math.min(attempt * 4, 40));
      }
    } finally {
      this.listener.settled();
      if (this.#backup && this.#needsBackup && this.source === 'store') {
        const state = { origin: this.driver.label, entries: [...this.entries] };
        this.#needsBackup = !(await this.#backup.save(state));
      }
    }
    throw new FeaturesError('STORE_UNAVAILABLE', `${this.driver.label} is too busy. Try again.`);
  }

  async #append(entries: Entry[], isChange: boolean): Promise<boolean> {
    const effect = isChange ? MAYBE_STORED : '';
    const call = this.connection.call((store) => store.append(this.head!, entries), effect);
    if (!(await this.#watched(call))) return false;
    this.#take({ head: entries.at(-1)!.id, entries, isWhole: false });
    return true;
  }

  /** Reports an outage when it begins or its kind changes, and not at every check. */
  async #watched<T>(call: Promise<T>): Promise<T> {
    try {
      return await call;
    } catch (error) {
      const [earlier, failure] = [this.failure, error as FeaturesError];
      this.failure = failure;
      if (earlier?.code !== failure.code) this.listener.problem(failure);
      throw failure;
    }
  }

  #take(update: Update): void {
    const hadLosses = this.#ledger.lostNames.length > 0;
    if (this.#accept(update)) this.listener.changed();
    const { lostNames } = this.#ledger;
    if (hadLosses || lostNames.length === 0) return;
    const names = joinWords(lostNames.map(quote), 'and', 10);
    const message = `${this.driver.label} has lost changes to ${names}. They stay in force, and are being written back.`;
    this.listener.problem(new FeaturesError('STORE_LOST_DATA', message));
  }

  #dropBorrowed({ entries }: Update): void {
    const stored = new Set(entries.map(({ id }) => id));
    const dropped = [...this.entries]
      .filter(({ id }) => !stored.has(id))
      .map(({ name }) => quote(name));
    this.#ledger = new Ledger();
    if (dropped.length === 0) return;
    const { backup, label } = this.driver;
    const message = `The backup ${backup} was not made for ${label}, so its changes to ${joinWords(dropped, 'and', 10)} no longer apply.`;
    this.listener.problem(new FeaturesError('BACKUP_FAILED', message));
  }

  #accept(update: Update): boolean {
    const wasBorrowed = this.#isBorrowed;
    if (wasBorrowed) this.#dropBorrowed(update);
    this.#isBorrowed = false;
    this.source = 'store';
    this.lastSync = new Date();
    const hasChanged = this.#ledger.apply(update) || wasBorrowed;
    this.#needsBackup ||= hasChanged;
    return hasChanged;
  }
}
