import { checkArgument, invalidArgument, isObject } from '../../support/arguments';
import { peerError } from '../../support/peers';
import { CALL_TIMEOUT_MS, readServerOptions } from '../server-options';
import { defineStore, type Store } from '../store';
import { RedisConnection, type Client } from './connection';

export interface RedisStoreOptions {
  /** Such as `redis://:password@host:6379/0`. Give this or `client`. */
  url?: string;
  /** The app's own client from `createClient()`, which the app connects and closes. */
  client?: object;
  /**
   * A local file for the last good state, so that a start during an outage does not revive a flag
   * that was switched off. `false` does without.
   */
  backup: string | false;
  /** Goes before every key, so that several apps can share a database. Default: none. */
  prefix?: string;
}

/** Reconnection is done above the store, the same way for all of them. */
const SOCKET = { reconnectStrategy: false, connectTimeout: CALL_TIMEOUT_MS };

/**
 * A store in Redis, for a fleet.
 * @example redisStore({ url: process.env.REDIS_URL, backup: 'data/features-backup.json' });
 */
export function redisStore(options: RedisStoreOptions): Store {
  const { backup, secrets } = readServerOptions(options, {
    caller: 'redisStore',
    client: 'client',
    schemes: ['redis', 'rediss'],
    prefix: ['a string', (value) => typeof value === 'string'],
  });
  const { url, prefix = '' } = options;
  const shared = options.client as Client | undefined;
  const newClient = shared ? duplicator(shared) : creator(url!);

  const { socket, database = 0 } = (shared ?? newClient()).options ?? {};
  const { host = 'localhost', port = 6379, path } = (socket ?? {}) as Record<string, string>;
  const label = `Redis at ${path ?? `${host}:${port}`}/${database}${prefix && ` (${prefix})`}`;
  const connect = (): RedisConnection => new RedisConnection(label, prefix, newClient, shared);
  return defineStore({ label, backup, secrets, connect });
}

type Redis = { createClient: (options: object) => Client };

function loadRedis(): Redis {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return require('redis') as Redis;
  } catch (cause) {
    throw peerError('redis', 'redisStore', cause);
  }
}

function creator(url: string): () => Client {
  const { createClient } = loadRedis();
  return () => {
    try {
      return createClient({ url, socket: { ...SOCKET } });
    } catch {
      throw invalidArgument(
        'redisStore',
        '"url" must look like redis://user:password@host:6379/0.',
      );
    }
  };
}

function duplicator(client: Client): () => Client {
  checkArgument('redisStore', '"client"', client, [
    'what createClient() of the package "redis" returns',
    (value) => isObject(value) && ['duplicate', 'destroy', 'unref'].every((key) => key in value),
  ]);
  return () => client.duplicate({ socket: { ...client.options?.socket, ...SOCKET } });
}
