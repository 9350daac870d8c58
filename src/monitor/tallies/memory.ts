import { KEEP_MS, mergeRows, type Cells, type Tallies } from './rows';

type Sheets = Map<string, { written: number; rows: Map<string, Cells> }>;

const byStore = new WeakMap<object, Sheets>();

export function memoryTallies(store: object): Tallies {
  if (!byStore.has(store)) byStore.set(store, new Map());
  const sheets = byStore.get(store)!;
  return {
    write(writes) {
      const [{ sheet }, now] = [writes[0]!, Date.now()];
      for (const [name, { written }] of sheets) if (written < now - KEEP_MS) sheets.delete(name);
      const rows = sheets.get(sheet)?.rows ?? new Map<string, Cells>();
      sheets.set(sheet, { written: now, rows });
      return Promise.resolve(mergeRows(rows, writes));
    },
    read: (rows) =>
      Promise.resolve(rows.map(({ sheet, name }) => new Map(sheets.get(sheet)?.rows.get(name)))),
    remove: (sheet) => Promise.resolve(void sheets.delete(sheet)),
  };
}
