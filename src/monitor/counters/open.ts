import type { StoreLog } from '../../stores/sync/store-log';
import type { RawAccess } from '../../stores/store';
import { TimedConnection } from '../../stores/timed-connection';
import { FeaturesError } from '../../support/errors';
import { FileCounters } from './file';
import { memoryCounters } from './memory';
import { PostgresCounters } from './postgres';
import { redisCounters } from './redis';
import type { CounterStore } from './rows';

export interface OpenCounters extends CounterStore {
  /** By the store's clock. */
  now(): Promise<number>;
  beginClosing(): void;
  close(): Promise<void>;
}

function countersBehind(access: RawAccess): CounterStore {
  switch (access.kind) {
    case 'memory':
      return memoryCounters(access.store);
    case 'file':
      return new FileCounters(access.path);
    case 'redis':
      return redisCounters(access);
    case 'postgres':
      return new PostgresCounters(access);
  }
}

/** On a connection of its own, so that a slow write here can't hold up a kill switch. */
export function openCounters(store: StoreLog): OpenCounters {
  const connection = new TimedConnection(store.driver, () => {});
  const counters = countersBehind(connection.driverConnection.access);
  let isClosed = false;
  return {
    write: (rows) => connection.call(() => counters.write(rows)),
    async read(rows) {
      if (isClosed) throw new FeaturesError('CLOSED', 'The monitor has been closed.');
      if (store.failure?.code === 'STORE_MISMATCH') throw store.failure;
      return rows.length > 0 ? connection.ask(() => counters.read(rows)) : [];
    },
    remove: (group, names) => connection.ask(() => counters.remove(group, names)),
    now: () => connection.now(),
    beginClosing: () => connection.beginClosing(),
    close() {
      isClosed = true;
      return connection.close();
    },
  };
}
