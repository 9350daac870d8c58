import type { Cluster, ClusterNode, ClusterOptions, Redis, RedisOptions } from 'ioredis';
import { CALL_TIMEOUT_MS } from '../timed-connection';
import { ignore, type Duplicate, type Open } from './link';
import { SentinelDuplicate } from './sentinel';
import { hasMethods, LONG_MS, mapAddress, type Address, type Source } from './source';

/** Drops the settings that retry, time out, or need rights that the store does not. */
const OWN: RedisOptions = {
  lazyConnect: true,
  retryStrategy: null,
  reconnectOnError: null,
  enableOfflineQueue: true,
  enableReadyCheck: false,
  enableAutoPipelining: false,
  connectTimeout: LONG_MS,
  commandTimeout: undefined,
  socketTimeout: undefined,
  disconnectTimeout: 0,
  maintNotifications: 'disabled',
  // The store puts it before the keys itself, and before the channel too.
  keyPrefix: '',
};

const OWN_CLUSTER: ClusterOptions = {
  ...OWN,
  clusterRetryStrategy: null,
  clusterNodeRetryStrategy: null,
  retryDelayOnFailover: 0,
  retryDelayOnClusterDown: 0,
  slotsRefreshInterval: 0,
  // This timer holds the process, so it must run out before the next check starts another.
  slotsRefreshTimeout: CALL_TIMEOUT_MS,
  scaleReads: 'master',
  shardedSubscribers: false,
};

function unref(client: Redis): void {
  client.on('connect', () => client.stream.unref());
}

/** In a cluster, `nodeToListenOn` picks one of its nodes. */
function duplicateOf(client: Redis | Cluster, nodeToListenOn: () => Redis): Duplicate {
  return {
    connect: () => client.connect(),
    // Early versions find a command's keys only if its name is in lower case.
    send: ([name, ...args]) => client.call(name.toLowerCase(), ...args),
    subscribe(channel, listener) {
      const subscriber = nodeToListenOn();
      subscriber.on('message', (_channel: string, message: string) => listener(message));
      return subscriber.subscribe(channel);
    },
    destroy: () => client.disconnect(),
  };
}

function failingAtEnd(client: Redis, fail: (cause: unknown) => void): Redis {
  client.on('error', fail);
  client.on('end', () => fail(new Error('the server closed the connection')));
  return client;
}

function clientSource(original: Redis): Source {
  const { options } = original;
  function database(): number {
    // While its connection is broken, the client keeps what `select()` chose in this private field.
    const earlier = Reflect.get(original, 'prevCondition') as Redis['condition'];
    return (earlier ?? original.condition)?.select ?? options.db ?? 0;
  }
  const openWith =
    (settings: object): Open =>
    (fail) => {
      const client = original.duplicate({
        ...OWN,
        sentinels: undefined,
        db: database(),
        ...settings,
      });
      unref(failingAtEnd(client, fail));
      return duplicateOf(client, () => client);
    };
  const passwords = [options.password, options.sentinelPassword];
  const common = { keyPrefix: options.keyPrefix, passwords, database };
  if (!options.sentinels) return { ...common, nodes: [options], open: openWith({}) };

  const { sentinelUsername: username, sentinelPassword: password, sentinelTLS } = options;
  const tls = options.enableTLSForSentinelMode ? options.tls : undefined;
  const sentinels = {
    masterName: options.name!,
    nodes: options.sentinels.map((node) => ({ ...node, port: node.port ?? 26379 })),
    openSentinel: (node: Address) =>
      openWith({ ...node, username, password, tls: sentinelTLS, db: 0 }),
    openMaster: (node: Address) => openWith({ ...mapAddress(node, options.natMap), tls }),
  };
  return { ...common, ...sentinels, open: (fail) => new SentinelDuplicate(sentinels, fail) };
}

function addressOf(node: ClusterNode): Address {
  if (typeof node === 'object') return node;
  if (/^\d+$/.test(String(node))) return { port: Number(node) };
  // Not with `URL`, which throws on some addresses that ioredis takes, and quotes the password.
  const bare = String(node).replace(/^.*@|^(\w+:)?\/\//, '');
  const [, host, port = 6379] = /^(.*?)(?::(\d+))?(?:[/?].*)?$/s.exec(bare)!;
  return { host, port: Number(port) };
}

function clusterSource(client: Cluster): Source {
  const { keyPrefix, redisOptions } = client.options;
  const open: Open = (fail) => {
    const cluster = client.duplicate([], {
      ...OWN_CLUSTER,
      redisOptions: { ...redisOptions, ...OWN },
    });
    // A `node error` is about one node, and another may answer.
    let lastError: unknown;
    cluster.on('node error', (error: unknown) => (lastError = error));
    cluster.on('error', ignore);
    cluster.on('+node', unref);
    // Every node hears every message. The cluster's own subscriber can't be unreferenced.
    const anyMaster = (): Redis => {
      const masters = cluster.nodes('master');
      return failingAtEnd(masters[Math.floor(Math.random() * masters.length)]!, fail);
    };
    return {
      ...duplicateOf(cluster, anyMaster),
      connect: () => cluster.connect().catch((error: unknown) => fail(lastError ?? error)),
    };
  };
  return {
    nodes: (Reflect.get(client, 'startupNodes') as ClusterNode[]).map(addressOf),
    keyPrefix,
    passwords: [redisOptions?.password],
    isCluster: true,
    database: () => 0,
    open,
  };
}

/** Returns `undefined` for anything but a client of the package `ioredis`. */
export function fromIoredis(client: object): Source | undefined {
  if (!hasMethods(client, 'call', 'duplicate', 'disconnect', 'defineCommand')) return undefined;
  return hasMethods(client, 'nodes')
    ? clusterSource(client as Cluster)
    : clientSource(client as Redis);
}
