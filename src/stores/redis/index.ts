import { isUtf8 } from 'node:buffer';
import { invalidArgument, isText } from '../../support/arguments';
import { readServerOptions, type ServerOptions } from '../server-options';
import { defineStore, type Store } from '../store';
import { RedisConnection } from './connection';
import { fromIoredis } from './ioredis';
import { keysWithPrefix } from './keys';
import { fromNodeRedis, loadNodeRedis } from './node-redis';
import { describeSource, type Source } from './source';

export interface RedisStoreOptions extends ServerOptions {
  /** Such as `redis://:password@host:6379/0`. Give this or `client`. */
  url?: string;
  /**
   * The app's own client, which the app connects and closes: from `createClient()`,
   * `createCluster()` or `createSentinel()` of `redis`, or a `Redis` or `Cluster` of `ioredis`.
   */
  client?: object;
  /** Goes before every key, so that several apps can share a database. Default: none. */
  prefix?: string;
}

/**
 * A store in Redis, for a fleet.
 * @example redisStore({ url: process.env.REDIS_URL, backup: 'data/features-backup.json' });
 */
export function redisStore(options: RedisStoreOptions): Store {
  const settings = readServerOptions(options, {
    caller: 'redisStore',
    client: 'client',
    schemes: ['redis', 'rediss'],
    prefix: ['a string', (value) => typeof value === 'string'],
  });
  const { url, client, prefix = '' } = options;
  const source = client ? fromClient(client) : fromUrl(url!);
  const keyPrefix = readKeyPrefix(source);
  const keys = keysWithPrefix(keyPrefix + prefix, source.isCluster);
  const oldKeys = source.mayHaveUnprefixedKeys && keyPrefix ? keysWithPrefix(prefix) : undefined;
  // Backups carry the label, and a plain node-redis client's has never had the `keyPrefix`.
  const shownPrefix = source.mayHaveUnprefixedKeys ? prefix : keyPrefix + prefix;
  const label = `${describeSource(source)}${shownPrefix && ` (${shownPrefix})`}`;
  return defineStore({
    ...settings,
    label,
    secrets: [...settings.secrets, ...source.passwords.filter(isText)],
    connect: (report) => new RedisConnection(label, source, keys, oldKeys, report),
  });
}

function fromClient(client: object): Source {
  const source = fromIoredis(client) ?? fromNodeRedis(client);
  if (source) return source;
  const kinds =
    'what createClient(), createCluster() or createSentinel() of the package "redis" returns, or a Redis or Cluster of the package "ioredis", in version 5 or 6';
  const hint = client instanceof Promise ? ' This is a promise: await it first.' : '';
  throw invalidArgument('redisStore', `"client" must be ${kinds}.${hint}`);
}

/** Makes a client that never connects, and treats it as if it were the app's. */
function fromUrl(url: string): Source {
  const create = clientMaker();
  try {
    // ioredis would not see that `REDISS://` asks for TLS.
    const source = fromClient(create(url.replace(/^\w+/, (scheme) => scheme.toLowerCase())));
    if (!Number.isNaN(source.database())) return source;
  } catch {
    // The library's own message may quote the password.
  }
  throw invalidArgument('redisStore', '"url" must look like redis://user:password@host:6379/0.');
}

/** With neither library installed, the error is the one that asks for `redis`. */
function clientMaker(): (url: string) => object {
  try {
    const createClient = loadNodeRedis();
    return (url) => createClient({ url });
  } catch (error) {
    try {
      // eslint-disable-next-line @typescript-eslint/no-require-imports
      const { default: Redis } = require('ioredis') as typeof import('ioredis');
      return (url) => new Redis(url, { lazyConnect: true });
    } catch {
      throw error;
    }
  }
}

function readKeyPrefix({ keyPrefix }: Source): string {
  if (!Buffer.isBuffer(keyPrefix) || isUtf8(keyPrefix)) return String(keyPrefix ?? '');
  throw invalidArgument('redisStore', `the client's "keyPrefix" must be text in UTF-8.`);
}
