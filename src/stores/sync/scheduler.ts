import type { FeaturesError } from '../../support/errors';
import { Subscription } from './subscription';
import type { TimedConnection } from '../timed-connection';
import { weakTimeout, type WeakTimer } from '../../support/weak-timers';

const CHECK_INTERVAL_MS = 2000;

export interface Syncing {
  readonly head: string | undefined;
  readonly failure: unknown;
  /** Never rejects. */
  sync(): Promise<void>;
}

/** Decides when to sync: at each push, and every few seconds in case pushes have stopped coming. */
export class SyncScheduler {
  readonly #subscription: Subscription;
  #timer: WeakTimer | undefined;
  #isStopped = false;

  constructor(
    private readonly store: TimedConnection,
    private readonly replica: Syncing,
    report: (problem: FeaturesError) => void,
  ) {
    this.#subscription = new Subscription(store, () => void replica.sync(), report);
  }

  /** Syncs now, and from then on. */
  async check(): Promise<void> {
    const subscription = this.#subscription;
    const [head, pushes] = [this.replica.head, subscription.pushes];
    await this.replica.sync();
    if (this.#isStopped) return;
    if (this.replica.failure) subscription.stop();
    else {
      if (head !== this.replica.head && pushes === subscription.pushes) subscription.missedNews();
      subscription.keepUp();
    }
    if (this.store.driverConnection.pushesEveryChange) return;
    // Spread out, so that a fleet that started together does not ask together.
    const delay = CHECK_INTERVAL_MS * (0.9 + Math.random() / 5);
    this.#timer = weakTimeout(delay, () => this.check());
  }

  stop(): void {
    this.#isStopped = true;
    this.#timer?.stop();
    this.#subscription.stop();
  }
}
