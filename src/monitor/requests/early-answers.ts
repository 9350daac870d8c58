// A release can break what runs before the monitor, such as a session or a CSRF check. Those requests
// never reach it, so it hears of them from Node, which tells of every response in the process.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Request, Response } from 'express';
import { weakly } from '../../support/weakly';

const CHANNEL = 'http.server.response.finish';

/** Hears of each response from Express, before it closes. */
export class EarlyAnswers {
  readonly #hear = (message: unknown): void => {
    const { request, response } = message as { request: Request; response: Response };
    if (request.originalUrl) this.listener(request, response);
  };
  readonly #subscriber = weakly(this.#hear);
  #isListening = false;

  constructor(private readonly listener: (req: Request, res: Response) => void) {}

  listen(isWanted: boolean): void {
    if (isWanted !== this.#isListening)
      (isWanted ? subscribe : unsubscribe)(CHANNEL, this.#subscriber);
    this.#isListening = isWanted;
  }
}
