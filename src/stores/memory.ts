import {
  defineStore,
  keyOf,
  matches,
  type Entry,
  type Store,
  type Subscriber,
  type Update,
} from './store';

/**
 * A store that lasts as long as the process, for tests and for trying things out.
 * @example createFeatures({ config, store: memoryStore() });
 */
export function memoryStore(): Store {
  const log: Entry[] = [];
  const latest = new Map<string, Entry>();
  const subscribers = new Set<Subscriber>();
  const head = (): string => log.at(-1)?.id ?? '';
  const whole = (): Update => ({ head: head(), entries: [...latest.values()], isWhole: true });

  return defineStore({
    label: 'The memory store',
    connect: () => ({
      access: { kind: 'memory', store: log },
      pushesEveryChange: true,
      peek: whole,
      read: (known) =>
        Promise.resolve(known === head() ? { head: known, entries: [], isWhole: false } : whole()),
      append(after, entries) {
        if (after !== head()) return Promise.resolve(false);
        for (const entry of entries) {
          log.push(entry);
          latest.set(keyOf(entry), entry);
        }
        for (const subscriber of subscribers) subscriber.push();
        return Promise.resolve(true);
      },
      list(query) {
        const end = query.before ? log.findIndex(({ id }) => id === query.before) : log.length;
        const found = log.filter((entry, at) => at < end && matches(entry, query)).reverse();
        return Promise.resolve(found.slice(query.offset, query.offset + query.limit));
      },
      find: (id) => Promise.resolve(log.find((entry) => entry.id === id)),
      subscribe(subscriber) {
        subscribers.add(subscriber);
        subscriber.push();
        return () => subscribers.delete(subscriber);
      },
    }),
  });
}
