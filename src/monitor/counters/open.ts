import type { StoreLog } from '../../stores/sync/store-log';
import type { RawAccess } from '../../stores/store';
import { TimedConnection } from '../../stores/timed-connection';
import { FeaturesError } from '../../support/errors';
import { cached } from '../../support/cached';
import { FileCounters } from './file';
import { MemoryCounters } from './memory';
import { PostgresCounters } from './postgres';
import { redisCounters } from './redis';
import type { CounterStore } from './rows';

export interface OpenCounters extends CounterStore {
  /** By the store's clock. */
  now(): Promise<number>;
  close(): void;
}

/** Whoever is given the same memory store shares its counters. */
const inMemory = new WeakMap<object, MemoryCounters>();

function countersBehind(access: RawAccess): CounterStore {
  switch (access.kind) {
    case 'memory':
      return cached(inMemory, access.store, () => new MemoryCounters());
    case 'file':
      return new FileCounters(`${access.path}.monitor`);
    case 'redis':
      return redisCounters(access);
    case 'postgres':
      return new PostgresCounters(access);
  }
}

/** The counters have a connection of their own, so that a slow write here can't hold up a kill switch. */
export function openCounters(store: StoreLog): OpenCounters {
  const connection = new TimedConnection(store.driver, () => {});
  const counters = countersBehind(connection.driverConnection.access);
  let isClosed = false;
  return {
    write: (rows) => connection.call(async () => counters.write(rows)),
    async read(rows) {
      if (isClosed) throw new FeaturesError('CLOSED', 'The monitor has been closed.');
      if (store.failure?.code === 'STORE_MISMATCH') throw store.failure;
      return rows.length > 0 ? connection.ask(() => counters.read(rows)) : [];
    },
    remove: (group, names) => connection.ask(async () => counters.remove(group, names)),
    now: () => connection.now(),
    close() {
      isClosed = true;
      connection.close();
    },
  };
}
