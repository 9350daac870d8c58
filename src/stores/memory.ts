import { defineStore, keyOf, matches, type Entry, type Store, type Subscriber } from './store';

/**
 * A store that lasts as long as the process, for tests and for trying things out.
 * @example createFeatures({ config, store: memoryStore() });
 */
export function memoryStore(): Store {
  const log: Entry[] = [];
  const latest = new Map<string, Entry>();
  const positions = new Map<string, number>();
  const subscribers = new Set<Subscriber>();
  const head = (): string => log.at(-1)?.id ?? '';

  return defineStore({
    label: 'The memory store',
    connect: () => ({
      access: { kind: 'memory', store: log },
      pushesEveryChange: true,
      peek: () => ({ head: head(), entries: [...latest.values()], isWhole: true }),
      read(known) {
        const position = known === undefined ? undefined : positions.get(known);
        const isWhole = position === undefined;
        const entries = isWhole ? [...latest.values()] : log.slice(position + 1);
        return Promise.resolve({ head: head(), entries, isWhole });
      },
      append(after, entries) {
        if (after !== head()) return Promise.resolve(false);
        for (const entry of entries) {
          positions.set(entry.id, log.push(entry) - 1);
          latest.set(keyOf(entry), entry);
        }
        for (const subscriber of subscribers) subscriber.push();
        return Promise.resolve(true);
      },
      list(query) {
        const older = query.before ? log.slice(0, positions.get(query.before) ?? 0) : log;
        const found = older.filter((entry) => matches(entry, query)).reverse();
        return Promise.resolve(found.slice(query.offset, query.offset + query.limit));
      },
      find: (id) => Promise.resolve(log[positions.get(id) ?? -1]),
      subscribe(subscriber) {
        subscribers.add(subscriber);
        subscriber.push();
        return () => subscribers.delete(subscriber);
      },
    }),
  });
}
