import type { Replica } from '../../stores/replica';
import type { Door } from '../../stores/store';
import { TimedConnection } from '../../stores/timed-connection';
import { FeaturesError } from '../../support/errors';
import { FileTallies } from './file';
import { memoryTallies } from './memory';
import { PostgresTallies } from './postgres';
import { redisTallies } from './redis';
import type { Tallies } from './rows';

export interface StoreTallies extends Tallies {
  /** By the store's clock. */
  now(): Promise<number>;
  close(): Promise<void>;
}

function talliesBehind(door: Door): Tallies {
  switch (door.kind) {
    case 'memory':
      return memoryTallies(door.store);
    case 'file':
      return new FileTallies(door.path);
    case 'redis':
      return redisTallies(door);
    case 'postgres':
      return new PostgresTallies(door);
  }
}

/** On a connection of its own, so that a slow write here can't hold up a kill switch. */
export function openTallies(replica: Replica): StoreTallies {
  const connection = new TimedConnection(replica.driver, () => {});
  const tallies = talliesBehind(connection.driverConnection.door);
  let isClosed = false;
  return {
    write: (rows) => connection.call(() => tallies.write(rows)),
    async read(rows) {
      if (isClosed) throw new FeaturesError('CLOSED', 'The monitor has been closed.');
      if (replica.failure?.code === 'STORE_MISMATCH') throw replica.failure;
      return rows.length > 0 ? connection.ask(() => tallies.read(rows)) : [];
    },
    remove: (sheet, names) => connection.ask(() => tallies.remove(sheet, names)),
    now: () => connection.now(),
    close() {
      isClosed = true;
      return connection.close();
    },
  };
}
