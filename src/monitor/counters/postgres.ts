// One table, with a line for each field. Its column `sheet` holds the group.
import { Refused, type PostgresAccess } from '../../stores/store';
import { KEEP_MS, type Cells, type Row, type RowWrite, type CounterStore } from './rows';

const PRUNE_EVERY_MS = 3_600_000;
/** A table that has gone may be about to be restored. Making a new one too soon would break the restore. */
const RESTORE_GRACE_MS = 60_000;

export class PostgresCounters implements CounterStore {
  readonly #table: string;
  /** Writers take turns, so that sums and limits are exact and two upserts can't deadlock. */
  readonly #lock: string;
  #hasSeenTable = false;
  #missingSince: number | undefined;
  #pruned = 0;

  constructor(private readonly access: PostgresAccess) {
    this.#table = `${access.name}_monitor`;
    this.#lock = `SELECT pg_advisory_xact_lock(hashtext('${this.#table}'));`;
  }

  async write(rows: readonly RowWrite[]): Promise<void> {
    const now = Date.now();
    const isPruning = now - this.#pruned > PRUNE_EVERY_MS;
    const prune = isPruning ? `DELETE FROM ${this.#table} WHERE expires < now();` : '';
    const text = this.#lock + prune + this.#upsert(rows);
    if (!(await this.access.tryQuery(text))) {
      await this.#createTable();
      await this.access.query(text);
    }
    [this.#hasSeenTable, this.#missingSince] = [true, undefined];
    if (isPruning) this.#pruned = now;
  }

  async read(rows: readonly Row[]): Promise<Cells[]> {
    const wanted = rows.map((row, place) => `(${place}, ${this.#literals(row.group, row.name)})`);
    const lines = await this.access.tryQuery(`
      SELECT place, field, value::text
      FROM (VALUES ${wanted.join()}) AS wanted (place, sheet, name) JOIN ${this.#table} USING (sheet, name)`);
    const found = rows.map((): Cells => new Map());
    for (const { place, field, value } of lines ?? []) {
      found[Number(place)]!.set(field as string, Number(value));
    }
    return found;
  }

  async remove(group: string, names: readonly string[]): Promise<void> {
    await this.access.tryQuery(`${this.#lock}
      DELETE FROM ${this.#table} WHERE sheet = ${this.#literals(group)} AND name IN (${this.#literals(...names)})`);
  }

  /** New fields beyond a row's limit are left out. */
  #upsert(rows: readonly RowWrite[]): string {
    let place = 0;
    const cells = rows.flatMap(({ group, name, merge, maxFields, cells }) =>
      [...cells].map(
        ([field, value]) =>
          `(${place++}, ${this.#literals(group, name, field, merge)}, ${value}, ${maxFields})`,
      ),
    );
    return `
      WITH given (place, sheet, name, field, how, value, most) AS (VALUES ${cells.join()}),
      sizes AS (
        SELECT sheet, name, count(*) AS size FROM ${this.#table}
        WHERE (sheet, name) IN (SELECT sheet, name FROM given) GROUP BY sheet, name
      ), ranked AS (
        SELECT given.*, known.value AS was, coalesce(size, 0) +
          count(*) FILTER (WHERE known.value IS NULL) OVER (PARTITION BY sheet, name ORDER BY place) AS nth
        FROM given LEFT JOIN ${this.#table} AS known USING (sheet, name, field) LEFT JOIN sizes USING (sheet, name)
      )
      INSERT INTO ${this.#table} (sheet, name, field, value, expires)
      SELECT sheet, name, field,
        coalesce(CASE how WHEN 'sum' THEN was + value WHEN 'max' THEN greatest(was, value) ELSE was END, value),
        now() + interval '${KEEP_MS / 1000} seconds'
      FROM ranked WHERE was IS NOT NULL OR nth <= most
      ON CONFLICT (sheet, name, field) DO UPDATE SET value = excluded.value, expires = excluded.expires`;
  }

  async #createTable(): Promise<void> {
    this.#missingSince ??= Date.now();
    if (this.#hasSeenTable && Date.now() - this.#missingSince < RESTORE_GRACE_MS)
      throw new Refused(`it has no table ${this.#table}, as when it is being restored`);
    await this.access.checkNotRestoring();
    await this.access.query(`${this.#lock}
      CREATE TABLE IF NOT EXISTS ${this.#table} (
        sheet text,
        name text,
        field text,
        value bigint NOT NULL,
        expires timestamptz NOT NULL,
        PRIMARY KEY (sheet, name, field)
      )`);
  }

  #literals(...texts: string[]): string {
    return texts.map((text) => this.access.escape(text)).join();
  }
}
