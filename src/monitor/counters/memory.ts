import { KEEP_MS, mergeCell } from './rows';
import type { Cells, CounterStore, Row, RowKind, RowWrite } from './rows';

/** A short write holds up neither the store nor a vote. */
const MOST_CELLS_AT_ONCE = 2000;

/**
 * Counters in this process. They serve the memory store, and hold numbers on their way to any store.
 * Those merge while they wait, so an outage costs little memory.
 */
export class MemoryCounters implements CounterStore {
  readonly #groups = new Map<string, { written: number; rows: Map<string, RowWrite> }>();

  put(kind: RowKind, field: string, value: number): void {
    const [groups, now] = [this.#groups, Date.now()];
    if (!groups.has(kind.group)) {
      for (const [name, { written }] of groups) if (written < now - KEEP_MS) groups.delete(name);
      groups.set(kind.group, { written: now, rows: new Map() });
    }
    const group = groups.get(kind.group)!;
    group.written = now;
    if (!group.rows.has(kind.name)) group.rows.set(kind.name, { ...kind, cells: new Map() });
    mergeCell(group.rows.get(kind.name)!.cells, kind, field, value);
  }

  write(rows: readonly RowWrite[]): void {
    for (const row of rows) row.cells.forEach((value, field) => this.put(row, field, value));
  }

  read(rows: readonly Row[]): Promise<Cells[]> {
    const found = rows.map(({ group, name }) => this.#groups.get(group)?.rows.get(name));
    return Promise.resolve(found.map((row) => new Map(row?.cells)));
  }

  remove(group: string, names: readonly string[]): void {
    for (const name of names) this.#groups.get(group)?.rows.delete(name);
  }

  /** How many numbers it holds. */
  get size(): number {
    const rows = [...this.#groups.values()].flatMap(({ rows }) => [...rows.values()]);
    return rows.reduce((sum, { cells }) => sum + cells.size, 0);
  }

  /** What the store does not take stays here for the next time. */
  async moveTo(store: CounterStore): Promise<void> {
    for (const group of [...this.#groups.keys()]) {
      const waiting = [...(this.#groups.get(group)?.rows.values() ?? [])];
      this.#groups.delete(group);
      try {
        while (waiting.length > 0) {
          let size = 0;
          const last = waiting.findIndex(({ cells }) => (size += cells.size) >= MOST_CELLS_AT_ONCE);
          const batch = waiting.slice(0, last < 0 ? undefined : last + 1);
          await store.write(batch);
          waiting.splice(0, batch.length);
        }
      } finally {
        this.write(waiting);
      }
    }
  }
}
