import { ignore, type Command } from './link';

export interface AppClient {
  isReady: boolean;
  sendCommand(command: Command): Promise<unknown>;
  on(event: 'error', listener: () => void): unknown;
  off(event: 'error', listener: () => void): unknown;
}

/** The app's own plain node-redis client, which we borrow and leave open. */
export class SharedClient {
  #isDatabaseKnown = false;
  #isAsking = false;

  constructor(
    private readonly client: AppClient,
    public database: number,
  ) {}

  /** An `error` event that nobody listens to ends the process. */
  borrow(): void {
    this.client.on('error', ignore);
  }

  giveBack(): void {
    this.client.off('error', ignore);
  }

  send(command: Command): Promise<unknown> {
    return this.client.sendCommand(command);
  }

  /**
   * The client hides what `select()` chose, even from its duplicates, so we ask the server.
   * Nothing waits for the answer, since the client may be blocked.
   */
  learnDatabase(): void {
    if (this.#isDatabaseKnown || this.#isAsking) return;
    this.#isAsking = true;
    const settle = (reply?: unknown): void => {
      this.database = Number(/ db=(\d+)/.exec(String(reply))?.[1] ?? this.database);
      // A server that has refused to tell would only refuse again.
      this.#isDatabaseKnown = this.client.isReady;
      this.#isAsking = false;
    };
    this.send(['CLIENT', 'INFO']).then(settle, () => settle());
  }

  doubtDatabase(): void {
    this.#isDatabaseKnown = false;
  }
}
