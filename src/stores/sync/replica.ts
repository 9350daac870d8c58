import { performance } from 'node:perf_hooks';
import { FeaturesError } from '../../support/errors';
import { checkRoomToStore } from '../heap-room';
import { missingIdentity } from './identity';
import type { LatestEntries } from './latest-entries';
import { areOtherEnvironments, otherOwner, OWNER, ownerDraft } from './owner';
import { Reconciler, type ReconcilerListener } from './reconciler';
import { CALL_TIMEOUT_MS } from '../server-options';
import { CHANGE_KIND, keyOf, type Draft, type Driver, type Entry, type Head } from '../store';
import { isInDoubt, NO_ANSWER, TimedConnection } from '../timed-connection';
import { holdingProcess, sleep, within } from '../../support/timers';
import type { StoreLog } from './store-log';
import { SyncScheduler, type Syncing } from './scheduler';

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
  /** Entries that the store should have, and can do without. */
  notes: () => Draft[];
}

export interface Opener {
  /** A guest, such as the command, leaves no trace in a store unless it makes a change. */
  isGuest: boolean;
  /** An app's environment, if it has named one. */
  environment: string | undefined;
}

/** Keeps a process's copy of a store fresh, through outages, and writes through it. */
export class Replica implements StoreLog, Syncing {
  failure: FeaturesError | undefined;
  readonly reconciler: Reconciler;

  readonly #driver: Driver;
  readonly #store: TimedConnection;
  /** For a store on a server, which alone has `backup`. One folder's file may serve several. */
  readonly #requiredOwner: string | undefined;
  readonly #scheduler: SyncScheduler;
  #queue: Promise<unknown> = Promise.resolve();
  #waitingSync: Promise<void> | undefined;
  #lastFailedWrite: FeaturesError | undefined;
  /** The entries of the store whose identity has been seen to. */
  #identified: LatestEntries | undefined;
  /** The notes that the store last refused, as a read-only one does. */
  #refusedNotes: string | undefined;

  constructor(
    driver: Driver,
    private readonly listener: ReplicaListener,
    private readonly opener: Opener,
  ) {
    this.#driver = driver;
    this.#store = new TimedConnection(driver, listener.problem);
    this.#requiredOwner = 'backup' in driver ? opener.environment : undefined;
    this.reconciler = new Reconciler(this.#store, driver.backup, listener, this.#requiredOwner);
    this.#scheduler = new SyncScheduler(this.#store, this, listener.problem);
  }

  /** Not a field, since logging or serialising this object would then show the password. */
  get driver(): Driver {
    return this.#driver;
  }

  get head(): Head | undefined {
    return this.reconciler.latest.head;
  }

  get owner(): string | undefined {
    return this.reconciler.latest.byKey.get(keyOf(OWNER))?.environment as string | undefined;
  }

  /** Set if the store belongs to another environment. */
  get foreignOwner(): FeaturesError | undefined {
    if (!this.#isForeign) return undefined;
    return otherOwner(this.#store.label, this.owner!, this.#requiredOwner!);
  }

  get #isForeign(): boolean {
    return areOtherEnvironments(this.owner, this.#requiredOwner);
  }

  latest(kind: string, name: string): Entry | undefined {
    const key = keyOf({ kind, name });
    const entry = this.reconciler.obeyed.get(key) ?? this.reconciler.latest.byKey.get(key);
    return entry && this.#counts(entry) ? entry : undefined;
  }

  allLatest(kind: string): Entry[] {
    return this.reconciler.entries.filter((entry) => entry.kind === kind && this.#counts(entry));
  }

  #counts(entry: Entry): boolean {
    return !this.#isForeign || (entry.kind === CHANGE_KIND && this.listener.isKill(entry));
  }

  /** Resolves once the first load has worked, failed or run out of time. */
  async start(): Promise<void> {
    await within(WAIT_LIMIT_MS, this.#scheduler.check());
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
  async lookUp<T>(action: (store: TimedConnection) => Promise<T>): Promise<T> {
    const isAstray = (): boolean => this.failure?.code === 'STORE_MISMATCH';
    if (isAstray()) await holdingProcess(this.sync());
    if (isAstray()) throw this.failure!;
    return holdingProcess(action(this.#store));
  }

  beginClosing(): void {
    this.#store.beginClosing();
  }

  async close(): Promise<void> {
    this.#scheduler.stop();
    await this.#queue;
    await this.#store.close();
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
    onDoubt?: () => void,
  ): Promise<(Written & Entry)[]> {
    const deadline = performance.now() + CONTENTION_LIMIT_MS;
    try {
      // A process that is frozen meanwhile still gets a few attempts.
      for (let attempt = 1; attempt <= 3 || performance.now() < deadline; attempt++) {
        const added = await this.#attempt(decide, onDoubt);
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
    onDoubt?: () => void,
  ): Promise<(Written & Entry)[] | undefined> {
    const { isGuest } = this.opener;
    const isStart = this.head === undefined && !isGuest;
    await this.#watched(this.reconciler.catchUp(isStart || !!decide));
    if (this.#isForeign) throw this.#fail(this.foreignOwner!);
    const { latest } = this.reconciler;
    if (latest.lost.length > 0) {
      const restorations = latest.restorations(await this.#watched(this.#store.list(RECENT)));
      if (!(await this.#watched(this.#append(restorations)))) return undefined;
    }
    const drafts = decide?.() ?? [];
    checkRoomToStore(latest.byKey, drafts);
    if (!isGuest || (this.head === '' && drafts.length > 0)) await this.#giveIdentity();
    if (!(await this.#addNotes())) return undefined;
    if (drafts.length === 0) return [];
    const now = await this.#watched(this.#store.now());
    const added = drafts.map((draft) => latest.dated(draft, now));
    return (await this.#watched(this.#append(added), onDoubt)) ? added : undefined;
  }

  async #append(entries: Entry[]): Promise<boolean> {
    if (!(await this.#store.append(this.head!, entries))) return false;
    this.reconciler.take({ head: entries.at(-1)!.id, entries, isWhole: false });
    return true;
  }

  /** Returns `false` if another writer got in first. A failure here is no problem. */
  async #addNotes(): Promise<boolean> {
    const { environment } = this.opener;
    const notes = this.listener.notes();
    if (environment && !this.owner && this.allLatest(CHANGE_KIND).length === 0)
      notes.push(ownerDraft(environment));
    const key = [this.head, ...notes.map(keyOf)].join();
    if (notes.length === 0 || key === this.#refusedNotes) return true;
    try {
      const now = await this.#store.now();
      return await this.#append(notes.map((note) => this.reconciler.latest.dated(note, now)));
    } catch (error) {
      if (!isInDoubt(error)) this.#refusedNotes = key;
      return true;
    }
  }

  /** A store works without one, so a failure here, as with a read-only role, is no problem. */
  async #giveIdentity(): Promise<void> {
    const { latest } = this.reconciler;
    if (this.#identified === latest) return;
    try {
      const draft = await missingIdentity(
        this.#store,
        this.reconciler.entries,
        this.opener.isGuest,
      );
      if (draft && !(await this.#append([latest.dated(draft, await this.#store.now())]))) return;
    } catch (error) {
      if (isInDoubt(error)) return;
    }
    this.#identified = latest;
  }

  async #watched<T>(call: Promise<T>, onDoubt?: () => void): Promise<T> {
    try {
      return await call;
    } catch (error) {
      if (isInDoubt(error)) onDoubt?.();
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
