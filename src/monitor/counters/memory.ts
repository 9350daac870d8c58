import { KEEP_MS, mergeRows, type Cells, type CounterStore } from './rows';

type Groups = Map<string, { written: number; rows: Map<string, Cells> }>;

const byStore = new WeakMap<object, Groups>();

export function memoryCounters(store: object): CounterStore {
  if (!byStore.has(store)) byStore.set(store, new Map());
  const groups = byStore.get(store)!;
  return {
    write(writes) {
      const [{ group }, now] = [writes[0]!, Date.now()];
      for (const [name, { written }] of groups) if (written < now - KEEP_MS) groups.delete(name);
      const rows = groups.get(group)?.rows ?? new Map<string, Cells>();
      groups.set(group, { written: now, rows });
      return Promise.resolve(mergeRows(rows, writes));
    },
    read: (rows) =>
      Promise.resolve(rows.map(({ group, name }) => new Map(groups.get(group)?.rows.get(name)))),
    remove: (group, names) =>
      Promise.resolve(names.forEach((name) => groups.get(group)?.rows.delete(name))),
  };
}
