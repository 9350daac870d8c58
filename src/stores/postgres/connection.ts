import { FeaturesError } from '../../support/errors';
import { longestText, tooLarge } from '../../support/heap';
import { parseEntries } from '../heap-room';
import { checkFormat, Refused } from '../store';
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

const hasCode = (error: unknown, code: string): boolean =>
  error instanceof SqlError && error.code === code;

export class PostgresConnection implements Connection {
  #own: OwnClient | undefined;
  #hasSeenStore = false;

  constructor(
    private readonly label: string,
    private readonly sql: Statements,
    private readonly pool: Pool,
  ) {}

  get access(): RawAccess {
    return {
      kind: 'postgres',
      name: this.sql.name,
      escape: this.sql.escape,
      query: (text) => this.#query(text),
      tryQuery: (text) => this.#tryQuery(text),
      checkNotRestoring: () => this.#checkNotRestoring(),
    };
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

  close(): void {
    this.#own?.close();
    this.#own = undefined;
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
    const rows = await this.#tryQuery(this.sql.head);
    let row = rows?.[0];
    // A newer format may have other tables, and must not be given ours.
    const meta = row ?? (await this.#tryQuery(this.sql.format))?.[0];
    if (meta) checkFormat(this.label, meta.format);
    if (!row || (row.head !== '' && !row.filled)) {
      if (!mayCreate && this.#hasSeenStore) throw this.#emptied();
      if (!mayCreate) return undefined;
      await this.#checkNotRestoring();
      // Only what is missing is made, so that tables made by an admin need no right to create.
      if (!rows) await this.#query(this.sql.createTables);
      await this.#query(this.sql.mendHead);
      [row] = await this.#query(this.sql.head);
      checkFormat(this.label, row?.format);
    }
    this.#hasSeenStore = true;
    return row!.head as Head;
  }

  async #checkNotRestoring(): Promise<void> {
    if ((await this.#query(this.sql.restoring)).length > 0) throw new Refused(RESTORING);
  }

  #emptied(): FeaturesError {
    const cause = `${this.label} has lost its tables or their rows. The known overrides stay in force.`;
    const next = 'They are written back after a restore, or else at the next change or start.';
    return new FeaturesError('STORE_LOST_DATA', `${cause} ${next}`);
  }

  /** Resolves to `undefined` if a table is missing. */
  #tryQuery(text: string): Promise<Row[] | undefined> {
    return this.#query(text).catch((error: unknown) => {
      if (!hasCode(error, UNDEFINED_TABLE)) throw error;
      return undefined;
    });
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
      if (this.#own === own) this.close();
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
