import type { Connection } from './store';
import { timers } from './timers';

const CHECK_INTERVAL_MS = 2000;

export interface Syncing {
  readonly head: string | undefined;
  readonly failure: unknown;
  /** Never rejects. */
  sync(): Promise<void>;
}

/** Decides when to sync: at each push, and every few seconds in case pushes have stopped coming. */
export class Triggers {
  #unsubscribe: (() => void) | undefined;
  #pushes = 0;
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(
    private readonly connection: Connection,
    private readonly replica: Syncing,
  ) {}

  /** Syncs now, and from then on. */
  async check(): Promise<void> {
    const [head, pushes] = [this.replica.head, this.#pushes];
    await this.replica.sync();
    if (this.#isStopped) return;
    // News that no push told of means that the subscription has stalled.
    const isStalled = head !== this.replica.head && pushes === this.#pushes;
    if (this.replica.failure || isStalled) this.#stopListening();
    if (!this.replica.failure) this.#unsubscribe ??= this.#listen();
    if (this.connection.pushesEveryChange) return;
    // Spread out, so that a fleet that started together does not ask together.
    const delay = CHECK_INTERVAL_MS * (0.9 + Math.random() / 5);
    this.#timer = timers.setTimeout(() => void this.check(), delay).unref();
  }

  stop(): void {
    this.#isStopped = true;
    timers.clearTimeout(this.#timer);
    this.#stopListening();
  }

  #listen(): () => void {
    let isCurrent = true;
    const stop = this.connection.subscribe({
      push: () => {
        this.#pushes++;
        if (isCurrent) void this.replica.sync();
      },
      end: () => isCurrent && this.#stopListening(),
    });
    return () => {
      isCurrent = false;
      stop();
    };
  }

  #stopListening(): void {
    this.#unsubscribe?.();
    this.#unsubscribe = undefined;
  }
}
