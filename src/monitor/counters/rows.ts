// The monitor keeps numbers beside a store's log, where older releases never look. A row maps fields
// to numbers, and a group is some rows that are made and thrown away together.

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
  readonly most: number;
}

export interface RowWrite extends RowKind {
  readonly cells: Cells;
}

/** What each store does for the monitor. */
export interface CounterStore {
  /** All of the rows, or none. They are of one group. */
  write(rows: readonly RowWrite[]): Promise<void>;
  /** It creates nothing, and a row that is not there is empty. */
  read(rows: readonly Row[]): Promise<Cells[]>;
  remove(group: string, names: readonly string[]): Promise<void>;
}

export function mergeCell(
  cells: Cells,
  { merge, most }: RowKind,
  field: string,
  value: number,
): void {
  const old = cells.get(field);
  if (old === undefined) {
    if (cells.size < most) cells.set(field, value);
  } else if (merge !== 'first') {
    cells.set(field, merge === 'sum' ? old + value : Math.max(old, value));
  }
}

export function mergeRows(group: Map<string, Cells>, rows: readonly RowWrite[]): void {
  for (const row of rows) {
    if (!group.has(row.name)) group.set(row.name, new Map());
    for (const [field, value] of row.cells) mergeCell(group.get(row.name)!, row, field, value);
  }
}
