import { performance } from 'node:perf_hooks';
import { FeaturesError } from '../../support/errors';
import { holdingProcess, sleep, within } from '../../support/timers';
import { checkRoomToStore } from '../heap-room';
import { CHANGE_KIND, keyOf } from '../store';
import type { Connection, Draft, Driver, Entry, Head } from '../store';
import { CALL_TIMEOUT_MS, mayHaveWorked, NO_ANSWER, TimedConnection } from '../timed-connection';
import { Bookkeeper, type Opener } from './bookkeeper';
import { otherOwner } from './owner';
import { Reconciler, type ReconcilerListener } from './reconciler';
import { SyncScheduler, type Syncing } from './scheduler';
import type { StoreLog } from './store-log';

/** For a write that keeps losing to other writers. One that gets no answer fails much sooner. */
const CONTENTION_LIMIT_MS = 20_000;
const WAIT_LIMIT_MS = CALL_TIMEOUT_MS + 500;
/** How far back to look for revisions that a store's history has and its state has lost. */
const RECENT = { kind: CHANGE_KIND, limit: 1000, offset: 0 };
const MAYBE_STORED = 'The change may or may not have been stored. Look at the history.';
const NOT_STORED = 'The change was not stored.';

export interface ReplicaListener extends ReconcilerListener {
  /** A sync or a write has ended, well or not, so `source` and `failure` may have changed. */
  settled: () => void;
  /** Whether a change's own rule is off for everyone. */
  isKill: (change: Entry) => boolean;
  /** Notes of edits to the config file that the store does not have yet. */
  notes: () => Draft[];
}

/** Keeps a process's copy of a store fresh, through outages, and writes through it. */
export class Replica implements StoreLog, Syncing {
  failure: FeaturesError | undefined;
  readonly reconciler: Reconciler;

  readonly #driver: Driver;
  readonly #store: TimedConnection;
  readonly #bookkeeper: Bookkeeper;
  readonly scheduler: SyncScheduler;
  #queue: Promise<unknown> = Promise.resolve();
  #waitingSync: Promise<void> | undefined;
  #lastFailedWrite: FeaturesError | undefined;

  constructor(
    driver: Driver,
    private readonly listener: ReplicaListener,
    private readonly opener: Opener,
  ) {
    this.#driver = driver;
    this.#store = new TimedConnection(driver, listener.problem);
    // Apps in several environments may share a file store.
    const requiredOwner = driver.isOnServer ? opener.environment : undefined;
    this.reconciler = new Reconciler(this.#store, driver.backup, listener, requiredOwner);
    this.#bookkeeper = new Bookkeeper(this.#store, this.reconciler, opener);
    this.scheduler = new SyncScheduler(this.#store, this, listener.problem, driver.checkEveryMs);
  }

  /** Not a field, since logging or serialising this object would then show the password. */
  get driver(): Driver {
    return this.#driver;
  }

  get head(): Head | undefined {
    return this.reconciler.latest.head;
  }

  get owner(): string | undefined {
    return this.reconciler.owner;
  }

  /** Set if the store belongs to another environment. */
  get foreignOwner(): FeaturesError | undefined {
    if (!this.reconciler.isForeign) return undefined;
    return otherOwner(this.#store.label, this.owner!, this.opener.environment!);
  }

  latest(kind: string, name: string): Entry | undefined {
    const key = keyOf({ kind, name });
    const entry = this.reconciler.obeyed.get(key) ?? this.reconciler.latest.byKey.get(key);
    return entry && this.#applies(entry) ? entry : undefined;
  }

  allLatest(kind: string): Entry[] {
    return this.reconciler.entries.filter((entry) => entry.kind === kind && this.#applies(entry));
  }

  /** Of another environment's store, only the kills apply. */
  #applies(entry: Entry): boolean {
    return (
      !this.reconciler.isForeign || (entry.kind === CHANGE_KIND && this.listener.isKill(entry))
    );
  }

  /** Resolves once the first load has worked, failed or run out of time. */
  async start(): Promise<void> {
    await within(WAIT_LIMIT_MS, this.scheduler.check());
  }

  /** Any number of calls, made while one waits its turn, are served by that one. */
  sync(): Promise<void> {
    return (this.#waitingSync ??= this.#enqueue(async () => {
      this.#waitingSync = undefined;
      // A failure has been reported, and the next check tries again.
      await this.#reconcile().catch(() => {});
    }));
  }

  async syncInTime(): Promise<void> {
    if ((await within(WAIT_LIMIT_MS, this.sync())) || this.failure) return;
    this.#fail(this.#store.unavailable(NO_ANSWER));
    this.listener.settled();
  }

  write<Written extends Draft>(decide: () => Written[]): Promise<(Written & Entry)[]> {
    const failedEarlier = this.#lastFailedWrite;
    return this.#enqueue(async () => {
      let failure = this.#lastFailedWrite;
      let effect = NOT_STORED;
      // Writes that waited behind one that found the store down would each take as long to fail.
      if (failure === failedEarlier) {
        try {
          return await this.#reconcile(decide, () => (effect = MAYBE_STORED));
        } catch (error) {
          if (error !== this.failure) throw error;
          failure = this.#lastFailedWrite = this.failure;
        }
      }
      throw new FeaturesError(failure!.code, `${failure!.message} ${effect}`);
    });
  }

  /** Reads from the log, which is not kept in memory. */
  async lookUp<T>(action: (store: Connection) => Promise<T>): Promise<T> {
    const isWrongStore = (): boolean => this.failure?.code === 'STORE_MISMATCH';
    if (isWrongStore()) await holdingProcess(this.sync());
    if (isWrongStore()) throw this.failure!;
    return holdingProcess(this.#store.ask(action));
  }

  async close(): Promise<void> {
    this.scheduler.stop();
    await this.#queue;
    this.#store.close();
  }

  /** One call at a time, so that an older answer can never arrive after a newer one. */
  #enqueue<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(task);
    this.#queue = result.catch(() => {});
    return result;
  }

  /** Catches up, gives the store back what it has lost, then appends whatever `decide` adds. */
  async #reconcile<Written extends Draft>(
    decide?: () => Written[],
    onUnanswered?: () => void,
  ): Promise<(Written & Entry)[]> {
    const deadline = performance.now() + CONTENTION_LIMIT_MS;
    try {
      // A process that is frozen meanwhile still gets a few attempts.
      for (let attempt = 1; attempt <= 3 || performance.now() < deadline; attempt++) {
        const added = await this.#attempt(decide, onUnanswered);
        if (added) {
          this.failure = undefined;
          return added;
        }
        await sleep(Math.random() * Math.min(attempt * 4, 40));
      }
    } finally {
      this.listener.settled();
      await this.reconciler.backUp();
    }
    throw new FeaturesError('STORE_UNAVAILABLE', `${this.#store.label} is too busy. Try again.`);
  }

  /** Returns `undefined` if another writer got in first. */
  async #attempt<Written extends Draft>(
    decide?: () => Written[],
    onUnanswered?: () => void,
  ): Promise<(Written & Entry)[] | undefined> {
    const isStart = this.head === undefined && !this.opener.isCommand;
    await this.#orFail(this.reconciler.catchUp(isStart || !!decide));
    if (this.reconciler.isForeign) throw this.#fail(this.foreignOwner!);
    const { latest } = this.reconciler;
    if (latest.lost.length > 0) {
      const history = await this.#orFail(this.#store.ask((store) => store.list(RECENT)));
      const restoring = this.reconciler.append(latest.restorations(history));
      if (!(await this.#orFail(restoring))) return undefined;
    }
    const drafts = decide?.() ?? [];
    checkRoomToStore(latest.byKey, drafts);
    if (!(await this.#bookkeeper.write(this.listener.notes(), drafts.length > 0))) return undefined;
    if (drafts.length === 0) return [];
    const now = await this.#orFail(this.#store.now());
    const added = drafts.map((draft) => latest.dated(draft, now));
    return (await this.#orFail(this.reconciler.append(added), onUnanswered)) ? added : undefined;
  }

  /** Records a call's failure. `onUnanswered` hears if the call may still have worked. */
  async #orFail<T>(call: Promise<T>, onUnanswered?: () => void): Promise<T> {
    try {
      return await call;
    } catch (error) {
      if (mayHaveWorked(error)) onUnanswered?.();
      throw this.#fail(error as FeaturesError);
    }
  }

  /** Reports an outage when it begins or its kind changes, and not at every check. */
  #fail(failure: FeaturesError): FeaturesError {
    const earlier = this.failure;
    this.failure = failure;
    if (earlier?.code !== failure.code) this.listener.problem(failure);
    return failure;
  }
}
