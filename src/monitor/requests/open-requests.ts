// A release can break what runs before the monitor, such as a session or a CSRF check. Those requests
// never reach it, so it hears of them from Node, which tells of every request in the process.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Response } from 'express';
import { weakly } from '../../support/weakly';

interface Message {
  socket: object;
  response: Response;
}

/** The responses that are under way. `onFinish` hears of each before it closes. */
export class OpenRequests {
  /** By connection, since adding and deleting each request would cost far more. */
  readonly #open = new Map<object, Response>();
  readonly #started = (it: unknown): unknown =>
    this.#open.set((it as Message).socket, (it as Message).response);
  readonly #finished = (it: unknown): void => this.onFinish((it as Message).response);
  readonly #subscribers = [
    ['http.server.request.start', weakly(this.#started)],
    ['http.server.response.finish', weakly(this.#finished)],
  ] as const;
  #isListening = false;

  constructor(private readonly onFinish: (res: Response) => void) {}

  listen(isWanted: boolean): void {
    if (isWanted === this.#isListening) return;
    for (const [channel, subscriber] of this.#subscribers)
      (isWanted ? subscribe : unsubscribe)(channel, subscriber);
    this.#isListening = isWanted;
    this.#open.clear();
  }

  /** Those whose answer has not begun. */
  unanswered(): Iterable<Response> {
    for (const [key, res] of this.#open)
      if (res.headersSent || res.destroyed) this.#open.delete(key);
    return this.#open.values();
  }
}
