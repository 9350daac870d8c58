import { invalidArgument, isText } from '../../support/arguments';
import { FeaturesError } from '../../support/errors';
import { peerError } from '../../support/peers';
import { readServerOptions } from '../server-options';
import { defineStore, type Store } from '../store';
import { RedisConnection } from './connection';
import { fromIoredis, fromIoredisUrl, type Ioredis } from './ioredis';
import { fromNodeRedis, fromNodeRedisUrl, type NodeRedis } from './node-redis';
import type { Source } from './source';

export interface RedisStoreOptions {
  /** Such as `redis://:password@host:6379/0`. Give this or `client`. */
  url?: string;
  /**
   * The app's own client, which the app connects and closes: from `createClient()`,
   * `createCluster()` or `createSentinel()` of `redis`, or a `Redis` or `Cluster` of `ioredis`.
   */
  client?: object;
  /**
   * A local file for the last good state, so that a start during an outage does not revive a flag
   * that was switched off. `false` does without.
   */
  backup: string | false;
  /** Goes before every key, so that several apps can share a database. Default: none. */
  prefix?: string;
}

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
  const { url, client, prefix = '' } = options;
  const source = client ? fromClient(client) : fromUrl(url!);
  // Backups carry the label, and a plain node-redis client's has never had the `keyPrefix`.
  const shownPrefix = source.shared ? prefix : source.keyPrefix + prefix;
  const label = `${source.address}${shownPrefix && ` (${shownPrefix})`}`;
  return defineStore({
    label,
    backup,
    secrets: [...secrets, ...source.passwords.filter(isText)],
    connect: (report) => new RedisConnection(label, prefix, source, report),
  });
}

function fromClient(client: object): Source {
  const source = fromIoredis(client) ?? fromNodeRedis(client, loadRedis);
  if (source) return source;
  const kinds =
    'what createClient(), createCluster() or createSentinel() of the package "redis" returns, or a Redis or Cluster of the package "ioredis", in version 5 or 6';
  const hint = client instanceof Promise ? ' This is a promise: await it first.' : '';
  throw invalidArgument('redisStore', `"client" must be ${kinds}.${hint}`);
}

function fromUrl(url: string): Source {
  const read = urlReader();
  try {
    return read(url);
  } catch {
    throw invalidArgument('redisStore', '"url" must look like redis://user:password@host:6379/0.');
  }
}

function urlReader(): (url: string) => Source {
  try {
    const library = loadRedis();
    return (url) => fromNodeRedisUrl(library, url);
  } catch (error) {
    const Redis = loadIoredis();
    if (!Redis) throw error;
    return (url) => fromIoredisUrl(Redis, url);
  }
}

function loadRedis(): NodeRedis {
  let library: NodeRedis;
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    library = require('redis') as NodeRedis;
  } catch (cause) {
    throw peerError('redis', 'redisStore', cause);
  }
  if ('createSentinel' in library) return library;
  const fix = 'To keep yours as it is, run: npm install ioredis';
  const message = `redisStore needs version 5 or later of the package "redis". ${fix}`;
  throw new FeaturesError('PACKAGE_MISSING', message);
}

function loadIoredis(): Ioredis | undefined {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return (require('ioredis') as { default: Ioredis }).default;
  } catch {
    return undefined;
  }
}
