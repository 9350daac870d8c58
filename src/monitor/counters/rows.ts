// The monitor keeps its numbers beside a store's log. A row maps fields to numbers, and a group is some
// rows that are made and thrown away together.

/** Whatever has not been written to for this long is deleted. */
export const KEEP_MS = 35 * 86_400_000;

export type Cells = Map<string, number>;

export interface Row {
  readonly group: string;
  readonly name: string;
}

/** A row, and how to write to it. */
export interface RowKind extends Row {
  /** What a write does to a field that has a number already. */
  readonly merge: 'sum' | 'max' | 'first';
  /** The row takes no new field once it has this many. */
  readonly maxFields: number;
}

export interface RowWrite extends RowKind {
  readonly cells: Cells;
}

/** What each store does for the monitor. */
export interface CounterStore {
  /** Writes all of the rows, or none. They are of one group. */
  write(rows: readonly RowWrite[]): Promise<void> | void;
  /** It creates nothing, and a row that is not there is empty. */
  read(rows: readonly Row[]): Promise<Cells[]>;
  remove(group: string, names: readonly string[]): Promise<void> | void;
}

export function mergeCell(cells: Cells, kind: RowKind, field: string, value: number): void {
  const old = cells.get(field);
  if (old === undefined) {
    if (cells.size < kind.maxFields) cells.set(field, value);
  } else if (kind.merge !== 'first') {
    cells.set(field, kind.merge === 'sum' ? old + value : Math.max(old, value));
  }
}
