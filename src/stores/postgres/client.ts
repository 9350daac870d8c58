import type { EventEmitter } from 'node:events';
import { isPromise } from '../../rules/callbacks';
import { Refused } from '../store';

export type Row = Record<string, unknown>;
type Result = { rows: Row[] };

/** The parts of a `pg` client that are used here. */
export interface Client {
  host: string;
  port: number;
  database?: string;
  connectionParameters?: { options?: string };
  connection?: { stream?: { destroy(): void } };
  connect(): Promise<unknown>;
  query(config: { text: string; types: object }): Promise<Result | Result[]>;
  on(event: 'error' | 'notification', listener: (error?: unknown) => void): unknown;
  /** The native client has none. */
  unref?(): void;
  end(): Promise<void>;
}

/** The parts of a `pg` pool that are used here. We take its settings, and none of its connections. */
export interface Pool extends EventEmitter {
  options: { password?: unknown; onConnect?: (client: Client) => unknown };
  Client: new (options: object) => Client;
}

export function clientLike({ Client, options }: Pool): Client {
  // pg's time limits would count time for which the process was frozen.
  const own = { connectionTimeoutMillis: 0, query_timeout: 0, keepAlive: true };
  // The pool hides the password from a spread.
  return new Client({ ...options, password: options.password, ...own });
}

const [BOOLEAN, INTEGER] = [16, 23];

/** An app may have given pg parsers of its own, so each of our queries brings these. */
const types = {
  getTypeParser: (type: number) => (text: string) =>
    type === BOOLEAN ? text === 't' : type === INTEGER ? Number(text) : text,
};

const READ_ONLY = '25006';

/** The server has answered with an error, so it has undone the statement. */
export class SqlError extends Refused {
  constructor(
    message: string,
    readonly code: string,
  ) {
    super(message);
    this.isReadOnly = code === READ_ONLY;
  }
}

/** These classes of error end the connection, perhaps after a commit. */
const LOST_CONNECTION = /^(08|57P|58|XX)/;

/** One connection, set up as the pool would set it up, so that a busy pool can't hold us up. */
export class OwnClient {
  readonly client: Client;
  readonly #query: Client['query'];
  #last: Promise<unknown>;
  #isClosed = false;

  constructor(pool: Pool, onError: (error: unknown) => void) {
    const client = (this.client = clientLike(pool));
    this.#query = client.query.bind(client);
    client.on('error', onError);
    this.#last = client.connect().then(async () => {
      client.unref?.();
      // This is where apps set a search path or a role.
      await pool.options.onConnect?.(client);
      client.query = (...args) => this.#pendingIfClosed(this.#query(...args));
      pool.emit('connect', client);
    });
    this.#last.catch(onError);
    client.unref?.();
  }

  /** Returns the last statement's rows. pg wants one query at a time. */
  query(text: string): Promise<Row[]> {
    const result = this.#last.then(() => this.#send(text));
    this.#last = result.catch((error: unknown) => {
      if (!(error instanceof SqlError)) throw error;
    });
    this.#last.catch(() => {});
    return result;
  }

  close(): void {
    this.#isClosed = true;
    this.client.end().catch(() => {});
    // A stalled server would never finish the goodbye.
    this.client.connection?.stream?.destroy();
  }

  /** Nobody catches a listener's query, so failing it by our own closing would crash the app. */
  #pendingIfClosed<Value>(result: Promise<Value>): Promise<Value> {
    // With a callback, pg returns no promise.
    if (!isPromise(result)) return result;
    return result.catch((error: unknown) => {
      if (!this.#isClosed) throw error;
      return new Promise<never>(() => {});
    });
  }

  async #send(text: string): Promise<Row[]> {
    try {
      return [await this.#query({ text, types })].flat().at(-1)!.rows;
    } catch (error) {
      const { message, code = '', severity } = error as Record<string, string | undefined>;
      if (code === READ_ONLY) throw new SqlError('the database is read-only', code);
      throw severity && !LOST_CONNECTION.test(code) ? new SqlError(message!, code) : error;
    }
  }
}
