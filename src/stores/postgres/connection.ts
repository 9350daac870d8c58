import { FeaturesError } from '../../support/errors';
import { longestText, tooLarge } from '../../support/heap';
import { parseEntries } from '../heap-room';
import { checkFormat, FORMAT, Refused } from '../store';
import type { Connection, RawAccess, Entry, Head, Query, Subscriber, Update } from '../store';
import { within } from '../../support/timers';
import { OwnClient, SqlError, type Pool, type Row } from './client';
import { LIMITS, type Statements } from './sql';

const UNDEFINED_TABLE = '42P01';
const LOCK_NOT_AVAILABLE = '55P03';
const BAD_POSITION = ['23502', '23505'];
const TRIES_FOR_A_LOCK = 3;
const PROBE_MS = 1000;
const RESTORING = 'it is being restored';

const ignore = (): void => {};
const hasCode = (error: unknown, code: string): boolean =>
  error instanceof SqlError && error.code === code;

export class PostgresConnection implements Connection {
  #own: OwnClient | undefined;
  #hasSeenStore = false;

  constructor(
    private readonly label: string,
    private readonly sql: Statements,
    private readonly pool: Pool,
  ) {
    // An `error` event that nobody listens to ends the process.
    pool.on('error', ignore);
  }

  get access(): RawAccess {
    const { name, escape, restoring } = this.sql;
    const isRestoring = async (): Promise<boolean> => !!(await this.#firstRow(restoring));
    return { kind: 'postgres', name, escape, query: (text) => this.#query(text), isRestoring };
  }

  async read(known: Head | undefined, mayCreate = true): Promise<Update> {
    const head = await this.#head(mayCreate);
    if (head === undefined) return { head: '', entries: [], isWhole: true };
    if (head === known) return { head, entries: [], isWhole: false };
    const rows = await this.#query(this.sql.read(known ?? '', longestText()));
    const [row] = rows;
    if (!row) return this.read(known, mayCreate);
    checkFormat(this.label, row.format);
    if (!row.fits) throw tooLarge(this.label);
    return {
      head: row.head as Head,
      entries: this.#entriesIn(rows),
      isWhole: row.whole as boolean,
    };
  }

  async append(after: Head, entries: readonly Entry[]): Promise<boolean> {
    const [row] = await this.#query(this.sql.append(after, entries)).catch((error: unknown) => {
      // A restore can leave the log's sequence behind its rows.
      if (!BAD_POSITION.some((code) => hasCode(error, code))) throw error;
      return this.#query(this.sql.append(after, entries, true));
    });
    if (!row!.keyed) throw new Refused(`its log has no primary key, as when ${RESTORING}`);
    return row!.appended as boolean;
  }

  list(query: Query): Promise<Entry[]> {
    return this.#entries(this.sql.list(query));
  }

  async find(id: string): Promise<Entry | undefined> {
    return (await this.#entries(this.sql.find(id)))[0];
  }

  async clock(): Promise<number> {
    return Number((await this.#query(this.sql.clock))[0]!.ms);
  }

  subscribe(subscriber: Subscriber): () => void {
    const end = (cause: unknown): void => subscriber.end(cause);
    const listener = new OwnClient(this.pool, end);
    this.#listen(listener, () => subscriber.push()).catch(end);
    return () => listener.close();
  }

  reconnect(): void {
    this.#own?.close();
    this.#own = undefined;
  }

  close(): Promise<void> {
    this.reconnect();
    this.pool.off('error', ignore);
    return Promise.resolve();
  }

  /** A pooler accepts `LISTEN`, and passes nothing on. So first we send ourselves a message. */
  async #listen(listener: OwnClient, push: () => void): Promise<void> {
    const heard = new Promise((resolve) => listener.client.on('notification', resolve));
    await listener.query(`LISTEN ${this.sql.probe}`);
    await this.#query(`NOTIFY ${this.sql.probe}`);
    if (!(await within(PROBE_MS, heard))) {
      throw new Error('LISTEN hears nothing, as behind a pooler in transaction mode');
    }
    listener.client.on('notification', push);
    await listener.query(this.sql.listen);
    push();
  }

  /** Returns `undefined` if there is no store here, and we have never seen one. */
  async #head(mayCreate: boolean): Promise<Head | undefined> {
    let row = await this.#firstRow(this.sql.head);
    if (row) checkFormat(this.label, row.format);
    if (!row || (row.head !== '' && !row.filled)) {
      // A newer format may have other tables, and must not be given ours.
      checkFormat(this.label, (await this.#firstRow(this.sql.format))?.format ?? FORMAT);
      if (!mayCreate && this.#hasSeenStore) throw this.#emptied();
      if (!mayCreate) return undefined;
      await this.#setUp(row);
      [row] = await this.#query(this.sql.head);
      checkFormat(this.label, row?.format);
    }
    this.#hasSeenStore = true;
    return row!.head as Head;
  }

  /** Makes only what is missing, so that tables made by an admin need no right to create. */
  async #setUp(row: Row | null | undefined): Promise<void> {
    if (await this.#firstRow(this.sql.restoring)) throw new Refused(RESTORING);
    if (row === null) await this.#query(this.sql.createTables);
    await this.#query(this.sql.mendHead);
  }

  #emptied(): FeaturesError {
    const cause = `${this.label} has lost its tables or their rows. The known overrides stay in force.`;
    const next = 'They are written back after a restore, or else at the next change or start.';
    return new FeaturesError('STORE_LOST_DATA', `${cause} ${next}`);
  }

  /** Returns `null` if a table is missing. */
  async #firstRow(text: string): Promise<Row | null | undefined> {
    try {
      return (await this.#query(text))[0];
    } catch (error) {
      if (hasCode(error, UNDEFINED_TABLE)) return null;
      throw error;
    }
  }

  async #entries(text: string): Promise<Entry[]> {
    if ((await this.#head(false)) === undefined) return [];
    return this.#entriesIn(await this.#query(text));
  }

  #entriesIn(rows: readonly Row[]): Entry[] {
    const texts = rows.flatMap(({ entry }) => entry ?? []);
    return parseEntries(this.label, texts);
  }

  async #query(text: string): Promise<Row[]> {
    const own: OwnClient = (this.#own ??= new OwnClient(this.pool, () => {
      if (this.#own === own) this.reconnect();
    }));
    for (let tries = 1; ; tries++) {
      try {
        return await own.query(LIMITS + text);
      } catch (error) {
        if (!hasCode(error, LOCK_NOT_AVAILABLE) || tries === TRIES_FOR_A_LOCK) throw error;
      }
    }
  }
}
