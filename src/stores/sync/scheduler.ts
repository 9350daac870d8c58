import { performance } from 'node:perf_hooks';
import { durationInWords } from '../../rules/time';
import { FeaturesError } from '../../support/errors';
import { within } from '../../support/timers';
import { weakTimeout, type WeakTimer } from '../../support/weak-timers';
import { CALL_TIMEOUT_MS, jittered, NO_ANSWER, type TimedConnection } from '../timed-connection';

const CHECK_INTERVAL_MS = 2000;
/** One failure to subscribe can be bad luck. After this many, the app is told and we try seldom. */
const MOST_FAILED_STARTS = 2;

export interface Syncing {
  readonly head: string | undefined;
  readonly failure: unknown;
  /** Never rejects. */
  sync(): Promise<void>;
}

/** Decides when to sync: at each push, and every few seconds in case pushes have stopped coming. */
export class SyncScheduler {
  #subscription: { hasBegun: boolean; unsubscribe?: () => void } | undefined;
  #lastSubscribed = 0;
  #failedStarts = 0;
  #pushes = 0;
  #timer: WeakTimer | undefined;
  #isStopped = false;
  /** The server has ended a subscription that worked, as one that goes to sleep does. */
  #isCutOff = false;

  constructor(
    private readonly store: TimedConnection,
    private readonly replica: Syncing,
    private readonly report: (problem: FeaturesError) => void,
    private readonly intervalMs = CHECK_INTERVAL_MS,
  ) {}

  /** Syncs now, and from then on. */
  async check(): Promise<void> {
    const { replica, store } = this;
    this.#isCutOff = false;
    const [head, pushes] = [replica.head, this.#pushes];
    await replica.sync();
    if (this.#isStopped) return;

    const hasMissedPush = head !== replica.head && pushes === this.#pushes;
    const hasStalled = hasMissedPush && this.#subscription?.hasBegun;
    const isOld = performance.now() - this.#lastSubscribed > store.lifetimeMs;
    if (replica.failure || hasStalled || isOld) this.#unsubscribe();
    const isWorthTrying = this.#failedStarts < MOST_FAILED_STARTS || isOld;
    // A subscription that failed along with the store is not at fault.
    if (replica.failure) this.#failedStarts = 0;
    else if (!this.#subscription && isWorthTrying) this.#subscribe();

    if (store.driverConnection.pushesEveryChange) return;
    // However seldom the app wants checks, a store that is failing is tried again soon.
    const ms = replica.failure ? CHECK_INTERVAL_MS : this.intervalMs;
    this.#timer?.stop();
    this.#timer = weakTimeout(jittered(ms), () => this.check());
  }

  /** For each request. An idle app lets its server sleep, and a busy one must not miss a kill. */
  wake(): void {
    if (this.#isCutOff && this.intervalMs > CHECK_INTERVAL_MS && !this.#isStopped)
      void this.check();
  }

  stop(): void {
    this.#isStopped = true;
    this.#timer?.stop();
    this.#unsubscribe();
  }

  #subscribe(): void {
    this.#subscription = { hasBegun: false };
    this.#lastSubscribed = performance.now();
    const own = this.#subscription;
    const end = (cause: unknown): void => {
      if (this.#subscription !== own) return;
      this.#unsubscribe();
      this.#isCutOff = own.hasBegun;
      if (own.hasBegun || ++this.#failedStarts !== MOST_FAILED_STARTS) return;
      const message = `${this.store.label} can't push changes to this process (${this.store.describe(cause)}). They arrive with the regular checks instead, in about ${durationInWords(this.intervalMs / 1000)}.`;
      this.report(new FeaturesError('STORE_SETUP', message));
    };
    const begun = new Promise<void>((begin) => {
      const push = (): void => {
        if (this.#subscription !== own) return;
        own.hasBegun = true;
        this.#failedStarts = 0;
        this.#pushes++;
        begin();
        void this.replica.sync();
      };
      own.unsubscribe = this.store.driverConnection.subscribe({ push, end });
    });
    void within(CALL_TIMEOUT_MS, begun).then((isInTime) => isInTime || end(new Error(NO_ANSWER)));
  }

  #unsubscribe(): void {
    const ended = this.#subscription;
    this.#subscription = undefined;
    ended?.unsubscribe?.();
  }
}
