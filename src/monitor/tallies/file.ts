// A file for each sheet, in a folder beside the store: `{ "<row>": { "<field>": <number> } }`.
import { mkdir, readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { replaceExclusively } from '../../stores/file/lock';
import { giveToFolderOwner } from '../../stores/file/ownership';
import { unlessMissing } from '../../stores/state-file';
import { parseJson, Refused } from '../../stores/store';
import { sleep } from '../../stores/timers';
import { isObject } from '../../support/arguments';
import { messageOf } from '../../support/errors';
import { KEEP_MS, mergeRows, type Cells, type Row, type RowWrite, type Tallies } from './rows';

/** Together a little over the time for which a killed writer's lock holds. */
const TRIES_FOR_THE_LOCK = 80;
const MOST_WAIT_MS = 50;

/** Another process may delete a sheet, lock and all, in the middle of a write. */
function unlessRemoved(error: unknown): false {
  if (messageOf(error).startsWith('ENOENT')) return false;
  throw error;
}

export class FileTallies implements Tallies {
  readonly #folder: string;

  constructor(storePath: string) {
    this.#folder = `${storePath}.monitor`;
  }

  async write(rows: readonly RowWrite[]): Promise<void> {
    const { sheet } = rows[0]!;
    if (await mkdir(this.#folder, { recursive: true })) await giveToFolderOwner(this.#folder);
    const update = async (): Promise<string> => {
      const stored = await this.#load(sheet);
      if (stored.size === 0) await this.#removeOldSheets();
      mergeRows(stored, rows);
      const data = [...stored].map(([name, cells]) => [name, Object.fromEntries(cells)]);
      return JSON.stringify(Object.fromEntries(data));
    };
    for (let tries = 0; tries < TRIES_FOR_THE_LOCK; tries++) {
      if (await replaceExclusively(this.#pathOf(sheet), update).catch(unlessRemoved)) return;
      await sleep(Math.random() * MOST_WAIT_MS);
    }
    throw new Refused('it is too busy');
  }

  async read(rows: readonly Row[]): Promise<Cells[]> {
    const sheets = new Map<string, Map<string, Cells>>();
    for (const { sheet } of rows)
      if (!sheets.has(sheet)) sheets.set(sheet, await this.#load(sheet));
    return rows.map(({ sheet, name }) => sheets.get(sheet)!.get(name) ?? new Map<string, number>());
  }

  async remove(sheet: string): Promise<void> {
    const path = this.#pathOf(sheet);
    await rm(`${path}.lock`, { recursive: true, force: true, maxRetries: 3 });
    await rm(path, { force: true });
  }

  #pathOf(sheet: string): string {
    return join(this.#folder, `${sheet}.json`);
  }

  /** A damaged sheet counts as empty, since it holds nothing that can't be counted again. */
  async #load(sheet: string): Promise<Map<string, Cells>> {
    const data = parseJson(
      (await readFile(this.#pathOf(sheet), 'utf8').catch(unlessMissing)) ?? '',
    );
    const pairs = (value: unknown): [string, unknown][] =>
      isObject(value) ? Object.entries(value) : [];
    const isCell = (pair: [string, unknown]): pair is [string, number] => Number.isFinite(pair[1]);
    return new Map(
      pairs(data).map(([name, cells]) => [name, new Map(pairs(cells).filter(isCell))]),
    );
  }

  async #removeOldSheets(): Promise<void> {
    const files = (await readdir(this.#folder)).filter((file) => file.endsWith('.json'));
    for (const sheet of files.map((file) => file.slice(0, -'.json'.length))) {
      const stats = await stat(this.#pathOf(sheet)).catch(unlessMissing);
      if (stats && stats.mtimeMs < Date.now() - KEEP_MS) await this.remove(sheet);
    }
  }
}
