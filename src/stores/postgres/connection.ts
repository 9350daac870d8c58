import { CALL_TIMEOUT_MS } from '../server-options';
import { checkFormat, FORMAT, parseEntry } from '../store';
import type { Connection, Entry, Head, Query, Subscriber, Update } from '../store';
import type { Statements } from './sql';

type Row = Record<string, unknown>;

/** The parts of a `pg` client and pool that are used here. */
interface Client {
  host: string;
  port: number;
  database?: string;
  connectionParameters?: { options?: string };
  connection?: { stream?: { destroy(): void } };
  connect(): Promise<unknown>;
  query(text: string): Promise<unknown>;
  on(event: 'error' | 'notification', listener: () => void): unknown;
  unref(): void;
  end(): Promise<void>;
}

export interface Pool {
  options: { password?: unknown };
  Client: new (options: object) => Client;
  query(config: object): Promise<{ rows: Row[] }>;
  on(event: 'error', listener: () => void): unknown;
  off(event: 'error', listener: () => void): unknown;
  end(): Promise<void>;
}

const UNDEFINED_TABLE = '42P01';
const ignore = (): void => {};

/** With the pool's settings but outside it, so that listening takes none of its connections. */
export function clientLike(pool: Pool): Client {
  const { options } = pool;
  const own = { connectionTimeoutMillis: CALL_TIMEOUT_MS, keepAlive: true };
  // The pool hides the password from a spread.
  return new pool.Client({ ...options, password: options.password, ...own });
}

export class PostgresConnection implements Connection {
  constructor(
    private readonly label: string,
    private readonly sql: Statements,
    private readonly pool: Pool,
    private readonly ownsPool: boolean,
  ) {
    // An `error` event that nobody listens to ends the process.
    pool.on('error', ignore);
  }

  async read(known: Head | undefined): Promise<Update> {
    if ((await this.#head()) === known) return { head: known, entries: [], isWhole: false };
    const [row] = await this.#query(this.sql.read, [known ?? '']);
    if (!row) return this.read(known);
    checkFormat(this.label, row.format);
    const entries = (row.entries as unknown[]).map((text) => parseEntry(this.label, text));
    return { head: row.head as Head, entries, isWhole: row.whole as boolean };
  }

  async append(after: Head, entries: readonly Entry[]): Promise<boolean> {
    const columns = ['id', 'kind', 'name', 'author'].map((key) => entries.map((each) => each[key]));
    const texts = entries.map((entry) => JSON.stringify(entry));
    const values = [after, entries.at(-1)!.id, ...columns, texts];
    return (await this.#query(this.sql.append, values)).length > 0;
  }

  list({ limit, offset, ...wanted }: Query): Promise<Entry[]> {
    const columns = (['kind', 'name', 'author'] as const).filter(
      (key) => wanted[key] !== undefined,
    );
    const conditions = columns.map((column, index) => `${column} = $${index + 3}`).join(' AND ');
    const values = [limit, offset, ...columns.map((column) => wanted[column])];
    return this.#entries(this.sql.list(conditions), values);
  }

  async find(id: string): Promise<Entry | undefined> {
    return (await this.#entries(this.sql.find, [id]))[0];
  }

  subscribe(subscriber: Subscriber): () => void {
    const push = (): void => subscriber.push();
    const end = (): void => subscriber.end();
    const client = clientLike(this.pool);
    client.on('notification', push);
    client.on('error', end);
    const listen = (): Promise<unknown> => {
      client.unref();
      return client.query(this.sql.listen);
    };
    client.connect().then(listen).then(push, end);
    return () => {
      client.end().catch(ignore);
      // A stalled server would never finish the goodbye.
      client.connection?.stream?.destroy();
    };
  }

  async close(): Promise<void> {
    if (this.ownsPool) await this.pool.end();
    else this.pool.off('error', ignore);
  }

  /** Creates what is missing, at the start or after the database was emptied, wholly or in part. */
  async #head(): Promise<Head> {
    let row = await this.#rowIfTablesExist(this.sql.head);
    if (!row) {
      // A newer format may have other tables, and must not be given ours.
      checkFormat(this.label, (await this.#rowIfTablesExist(this.sql.format))?.format ?? FORMAT);
      await this.#query(this.sql.setUp);
      [row] = await this.#query(this.sql.head);
    }
    checkFormat(this.label, row?.format);
    if (row!.head === '' || row!.filled) return row!.head as Head;
    await this.#query(this.sql.forgetHead, [row!.head]);
    return '';
  }

  async #rowIfTablesExist(text: string): Promise<Row | undefined> {
    try {
      return (await this.#query(text))[0];
    } catch (error) {
      if ((error as { code?: string }).code === UNDEFINED_TABLE) return undefined;
      throw error;
    }
  }

  async #entries(text: string, values: unknown[]): Promise<Entry[]> {
    await this.#head();
    return (await this.#query(text, values)).map(({ entry }) => parseEntry(this.label, entry));
  }

  /** On a time-out, the pool drops that connection. */
  async #query(text: string, values?: unknown[]): Promise<Row[]> {
    return (await this.pool.query({ text, values, query_timeout: CALL_TIMEOUT_MS })).rows;
  }
}
