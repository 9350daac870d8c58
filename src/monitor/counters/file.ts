// A file for each group, in a folder beside the store: `{ "<row>": { "<field>": <number> } }`.
import { mkdir, readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { replaceExclusively } from '../../stores/file/lock';
import { giveToFolderOwner } from '../../stores/file/ownership';
import { unlessMissing } from '../../stores/state-file';
import { parseJson, Refused } from '../../stores/store';
import { sleep } from '../../support/timers';
import { messageOf } from '../../support/errors';
import { KEEP_MS, mergeCell, type Cells, type Row, type RowWrite, type CounterStore } from './rows';

/** The tries take a little longer in all than a killed writer's lock lasts. */
const TRIES_FOR_THE_LOCK = 80;
const MOST_WAIT_MS = 50;

/** Another process may delete a group, lock and all, in the middle of a write. */
function unlessRemoved(error: unknown): false {
  if (messageOf(error).startsWith('ENOENT')) return false;
  throw error;
}

const entriesOf = (data: unknown): [string, unknown][] => Object.entries(data ?? {});
const isCell = (entry: [string, unknown]): entry is [string, number] => Number.isFinite(entry[1]);

export class FileCounters implements CounterStore {
  constructor(private readonly folder: string) {}

  write(rows: readonly RowWrite[]): Promise<void> {
    return this.#update(rows[0]!.group, (stored) => {
      for (const row of rows) {
        if (!stored.has(row.name)) stored.set(row.name, new Map());
        row.cells.forEach((value, field) => mergeCell(stored.get(row.name)!, row, field, value));
      }
    });
  }

  async remove(group: string, names: readonly string[]): Promise<void> {
    const kept = [...(await this.#load(group)).keys()].filter((name) => !names.includes(name));
    if (kept.length === 0) return this.#delete(group);
    await this.#update(group, (stored) => names.forEach((name) => stored.delete(name)));
  }

  async #update(group: string, change: (stored: Map<string, Cells>) => void): Promise<void> {
    if (await mkdir(this.folder, { recursive: true })) await giveToFolderOwner(this.folder);
    const update = async (): Promise<string> => {
      const stored = await this.#load(group);
      if (stored.size === 0) await this.#removeOldGroups();
      change(stored);
      const data = [...stored].map(([name, cells]) => [name, Object.fromEntries(cells)]);
      return JSON.stringify(Object.fromEntries(data));
    };
    for (let tries = 0; tries < TRIES_FOR_THE_LOCK; tries++) {
      if (await replaceExclusively(this.#pathOf(group), update).catch(unlessRemoved)) return;
      await sleep(Math.random() * MOST_WAIT_MS);
    }
    throw new Refused('it is too busy');
  }

  async read(rows: readonly Row[]): Promise<Cells[]> {
    const groups = new Map<string, Map<string, Cells>>();
    for (const { group } of rows)
      if (!groups.has(group)) groups.set(group, await this.#load(group));
    return rows.map(({ group, name }) => groups.get(group)!.get(name) ?? new Map<string, number>());
  }

  async #delete(group: string): Promise<void> {
    const path = this.#pathOf(group);
    await rm(`${path}.lock`, { recursive: true, force: true, maxRetries: 3 });
    await rm(path, { force: true });
  }

  #pathOf(group: string): string {
    return join(this.folder, `${group}.json`);
  }

  /** A damaged group counts as empty, since it holds nothing that can't be counted again. */
  async #load(group: string): Promise<Map<string, Cells>> {
    const text = await readFile(this.#pathOf(group), 'utf8').catch(unlessMissing);
    const rows = entriesOf(parseJson(text ?? ''));
    return new Map(rows.map(([name, cells]) => [name, new Map(entriesOf(cells).filter(isCell))]));
  }

  async #removeOldGroups(): Promise<void> {
    const files = (await readdir(this.folder)).filter((file) => file.endsWith('.json'));
    for (const group of files.map((file) => file.slice(0, -'.json'.length))) {
      const stats = await stat(this.#pathOf(group)).catch(unlessMissing);
      if (stats && stats.mtimeMs < Date.now() - KEEP_MS) await this.#delete(group);
    }
  }
}
