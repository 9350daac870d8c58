import { performance } from 'node:perf_hooks';
import { FeaturesError } from '../../support/errors';
import { CALL_TIMEOUT_MS } from '../server-options';
import { NO_ANSWER, type TimedConnection } from '../timed-connection';
import { within } from '../../support/timers';

/** One failure can be bad luck. So can two misses: a check may overtake a push. */
const MOST_FAILED_STARTS = 2;
const MOST_MISSES = 3;
const REST_MS = 60_000;

interface Attempt {
  made: number;
  hasBegun: boolean;
  unsubscribe?: () => void;
}

/** Listens for a store's pushes, and tells the app if that can't work although the store does. */
export class Subscription {
  pushes = 0;
  #current: Attempt | undefined;
  #failedStarts = 0;
  #misses = 0;
  #restUntil = 0;
  #isReported = false;

  constructor(
    private readonly store: TimedConnection,
    private readonly onPush: () => void,
    private readonly report: (problem: FeaturesError) => void,
  ) {}

  /** Subscribes, unless it is subscribed already, on a socket that is not too old, or has lately proved useless. */
  keepUp(): void {
    const age = performance.now() - (this.#current?.made ?? Infinity);
    if (age > this.store.lifetimeMs) this.#drop();
    if (this.#current || performance.now() < this.#restUntil) return;
    const own: Attempt = (this.#current = { made: performance.now(), hasBegun: false });
    const end = (cause?: unknown): void => {
      if (this.#current !== own) return;
      this.#drop();
      if (own.hasBegun || ++this.#failedStarts < MOST_FAILED_STARTS) return;
      this.#giveUp(cause ? this.store.describe(cause) : 'the connection was closed');
    };
    const begun = new Promise<void>((begin) => {
      const push = (): void => {
        if (this.#current !== own) return;
        if (own.hasBegun) {
          this.#misses = 0;
          this.#isReported = false;
        }
        own.hasBegun = true;
        this.#failedStarts = 0;
        this.pushes++;
        begin();
        this.onPush();
      };
      own.unsubscribe = this.store.driverConnection.subscribe({ push, end });
    });
    void within(CALL_TIMEOUT_MS, begun).then((isInTime) => isInTime || end(new Error(NO_ANSWER)));
  }

  /** There was news that no push told of, so the subscription has stalled. */
  missedNews(): void {
    if (!this.#current?.hasBegun) return;
    this.#drop();
    if (++this.#misses >= MOST_MISSES) this.#giveUp('its messages do not arrive');
  }

  /** Whatever went wrong before this was not the subscription's own fault. */
  stop(): void {
    this.#failedStarts = 0;
    this.#drop();
  }

  #drop(): void {
    const current = this.#current;
    this.#current = undefined;
    current?.unsubscribe?.();
  }

  #giveUp(cause: string): void {
    this.#restUntil = performance.now() + REST_MS;
    if (this.#isReported) return;
    this.#isReported = true;
    const message = `${this.store.label} can't push changes to this process (${cause}). They arrive with the regular checks instead, in about 2 seconds.`;
    this.report(new FeaturesError('STORE_SETUP', message));
  }
}
