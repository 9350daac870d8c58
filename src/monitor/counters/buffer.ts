import { KEEP_MS, mergeCell, type RowKind, type RowWrite, type CounterStore } from './rows';

/** So that one write stays short, and holds up neither the store nor a vote. */
const MOST_CELLS_AT_ONCE = 2000;

/** Numbers on their way to the store. They merge while they wait, so an outage costs little memory. */
export class CounterBuffer {
  readonly #groups = new Map<string, { since: number; rows: Map<string, RowWrite> }>();

  put(kind: RowKind, field: string, value: number): void {
    if (!this.#groups.has(kind.group)) {
      const now = Date.now();
      for (const [name, { since }] of this.#groups) if (since < now - KEEP_MS) this.discard(name);
      this.#groups.set(kind.group, { since: now, rows: new Map() });
    }
    const { rows } = this.#groups.get(kind.group)!;
    if (!rows.has(kind.name)) rows.set(kind.name, { ...kind, cells: new Map() });
    mergeCell(rows.get(kind.name)!.cells, kind, field, value);
  }

  /** How many numbers are waiting. */
  get size(): number {
    const rows = [...this.#groups.values()].flatMap(({ rows }) => [...rows.values()]);
    return rows.reduce((sum, { cells }) => sum + cells.size, 0);
  }

  discard(group: string): void {
    this.#groups.delete(group);
  }

  /** What is not sent stays for the next time. */
  async send(counters: Pick<CounterStore, 'write'>): Promise<void> {
    for (const group of [...this.#groups.keys()]) {
      const waiting = [...(this.#groups.get(group)?.rows.values() ?? [])];
      this.discard(group);
      try {
        while (waiting.length > 0) {
          let size = 0;
          const count = waiting.findIndex(
            ({ cells }) => (size += cells.size) >= MOST_CELLS_AT_ONCE,
          );
          const batch = waiting.slice(0, count + 1 || undefined);
          await counters.write(batch);
          waiting.splice(0, batch.length);
        }
      } finally {
        for (const row of waiting) row.cells.forEach((value, field) => this.put(row, field, value));
      }
    }
  }
}
