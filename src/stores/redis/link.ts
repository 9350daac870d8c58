export type Command = [name: string, ...args: string[]];

/** A client of our own, with the settings of the app's. It never reconnects by itself. */
export interface Duplicate {
  connect(): Promise<unknown>;
  /** In a cluster, the command goes to the master that holds `key`. */
  send(command: Command, key?: string): Promise<unknown>;
  subscribe(channel: string, listener: (message: string) => void): Promise<unknown>;
  /** Closes it at once, whatever it is doing. */
  destroy(): void;
}

/** The duplicate calls `fail` when it is of no more use. */
export type Open = (fail: (cause: unknown) => void) => Duplicate;

export const ignore = (): void => {};

/** Wraps a duplicate. Its first failure closes it, and is the answer to every call on it. */
export class Link {
  readonly #duplicate: Duplicate;
  readonly #ready: Promise<unknown>;
  readonly #waiting = new Set<(cause: unknown) => void>();
  #end: { cause: unknown } | undefined;

  constructor(
    open: Open,
    private readonly onFailure: (cause: unknown) => void = ignore,
  ) {
    this.#duplicate = open((cause) => this.fail(cause));
    this.#ready = this.#duplicate.connect().catch((cause: unknown) => this.fail(cause));
  }

  get isOpen(): boolean {
    return !this.#end;
  }

  send(command: Command, key?: string): Promise<unknown> {
    return this.#whenReady(() => this.#duplicate.send(command, key));
  }

  subscribe(channel: string, listener: (message: string) => void): Promise<unknown> {
    return this.#whenReady(() => this.#duplicate.subscribe(channel, listener));
  }

  close(cause: unknown = new Error('the connection was closed')): void {
    if (this.#end) return;
    this.#end = { cause };
    for (const reject of this.#waiting) reject(cause);
    this.#duplicate.destroy();
  }

  fail(cause: unknown): void {
    if (this.#end) return;
    this.close(cause);
    this.onFailure(cause);
  }

  async #whenReady(call: () => Promise<unknown>): Promise<unknown> {
    if (this.#end) throw this.#end.cause;
    return new Promise((resolve, reject) => {
      this.#waiting.add(reject);
      void this.#ready
        .then(() => this.isOpen && call())
        .then(resolve, reject)
        .finally(() => this.#waiting.delete(reject));
    });
  }
}
