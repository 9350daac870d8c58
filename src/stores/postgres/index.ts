import { checkArgument, isObject } from '../../support/arguments';
import { peerError } from '../../support/peers';
import { ignoreErrorsOf, readServerOptions, type ServerOptions } from '../server-options';
import { defineStore, type Store } from '../store';
import { clientLike, type Pool } from './client';
import { PostgresConnection } from './connection';
import { statements } from './sql';

export interface PostgresStoreOptions extends ServerOptions {
  /** Such as `postgres://user:password@host/database`. Give this or `pool`. */
  url?: string;
  /** The app's own `pg.Pool`, which the app ends. The store connects with its settings. */
  pool?: object;
  /** Goes before every table's name, so that several apps can share a schema. Default: none. */
  prefix?: string;
}

/**
 * A store in PostgreSQL, for a fleet. It creates its own tables.
 * @example postgresStore({ url: process.env.DATABASE_URL, backup: 'data/features-backup.json' });
 */
export function postgresStore(options: PostgresStoreOptions): Store {
  const settings = readServerOptions(options, {
    caller: 'postgresStore',
    client: 'pool',
    schemes: ['postgres', 'postgresql'],
    prefix: [
      'up to 40 letters, digits and "_", not starting with a digit',
      (value) => typeof value === 'string' && /^(?!\d)\w{0,40}$/.test(value),
    ],
  });
  // PostgreSQL lower-cases names that are not quoted, but not the channel that it is told to notify.
  const prefix = options.prefix?.toLowerCase() ?? '';
  const pool = options.pool ? checkedPool(options.pool) : poolAt(options.url!);
  ignoreErrorsOf(pool);

  const { host, port, database, connectionParameters } = clientLike(pool);
  // These can name a schema, and so tell one store in a database from another.
  const within = [connectionParameters?.options, prefix].filter(Boolean).join(' ');
  const label = `PostgreSQL at ${host}:${port}/${database ?? ''}${within && ` (${within})`}`;
  const sql = statements(prefix);
  const connect = (): PostgresConnection => new PostgresConnection(label, sql, pool);
  return defineStore({ ...settings, label, connect });
}

function poolAt(connectionString: string): Pool {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const pg = require('pg') as { Pool: new (options: object) => Pool };
    return new pg.Pool({ connectionString });
  } catch (cause) {
    throw peerError('pg', 'postgresStore', cause);
  }
}

function checkedPool(pool: object): Pool {
  checkArgument('postgresStore', '"pool"', pool, [
    'a Pool of the package "pg"',
    (value) => isObject(value) && typeof value.Client === 'function' && isObject(value.options),
  ]);
  return pool as Pool;
}
