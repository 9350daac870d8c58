import { KEEP_MS, mergeCell, type RowKind, type RowWrite, type Tallies } from './rows';

/** So that one write stays short, and holds up neither the store nor a vote. */
const MOST_CELLS_AT_ONCE = 2000;

/** Numbers on their way to the store. They merge while they wait, so an outage costs little memory. */
export class Outbox {
  readonly #sheets = new Map<string, { since: number; rows: Map<string, RowWrite> }>();

  put(kind: RowKind, field: string, value: number): void {
    if (!this.#sheets.has(kind.sheet)) {
      const now = Date.now();
      for (const [name, { since }] of this.#sheets) if (since < now - KEEP_MS) this.discard(name);
      this.#sheets.set(kind.sheet, { since: now, rows: new Map() });
    }
    const { rows } = this.#sheets.get(kind.sheet)!;
    if (!rows.has(kind.name)) rows.set(kind.name, { ...kind, cells: new Map() });
    mergeCell(rows.get(kind.name)!.cells, kind, field, value);
  }

  discard(sheet: string): void {
    this.#sheets.delete(sheet);
  }

  /** What is not sent stays for the next time. */
  async send(tallies: Pick<Tallies, 'write'>): Promise<void> {
    for (const sheet of [...this.#sheets.keys()]) {
      const waiting = [...(this.#sheets.get(sheet)?.rows.values() ?? [])];
      this.discard(sheet);
      try {
        while (waiting.length > 0) {
          let size = 0;
          const count = waiting.findIndex(
            ({ cells }) => (size += cells.size) >= MOST_CELLS_AT_ONCE,
          );
          const batch = waiting.slice(0, count + 1 || undefined);
          await tallies.write(batch);
          waiting.splice(0, batch.length);
        }
      } finally {
        for (const row of waiting) row.cells.forEach((value, field) => this.put(row, field, value));
      }
    }
  }
}
