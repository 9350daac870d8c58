import type { Socket } from 'node:net';
import { ignore, type Command, type Open } from './link';
import { describeSentinels, SentinelDuplicate, type Sentinels } from './sentinel';
import { formatAddress, formatAddresses, hasMethods, LONG_MS } from './source';
import { mapAddress, readKeyPrefix, type Address, type AddressMap, type Source } from './source';

/** The options that are read here, of all three kinds of client. */
interface Options extends Address {
  db?: number;
  password?: string;
  keyPrefix?: string | Buffer;
  tls?: object;
  name?: string;
  sentinels?: Address[] | null;
  sentinelUsername?: string;
  sentinelPassword?: string;
  sentinelTLS?: object;
  enableTLSForSentinelMode?: boolean;
  natMap?: AddressMap | null;
  redisOptions?: Options;
}

interface AnyClient {
  options: Options;
  connect(): Promise<unknown>;
  call(...command: Command): Promise<unknown>;
  on<Args extends unknown[]>(event: string, listener: (...args: Args) => void): unknown;
  disconnect(): void;
}

interface Client extends AnyClient {
  stream?: Socket;
  condition?: { select: number };
  /** What `condition` was before the connection broke. */
  prevCondition?: { select: number } | null;
  duplicate(overrides: object): Client;
  subscribe(channel: string): Promise<unknown>;
}

interface Cluster extends AnyClient {
  startupNodes: (Address | string | number)[];
  manuallyClosing?: boolean;
  duplicate(nodes: [], overrides: object): Cluster;
  nodes(role: 'master'): Client[];
}

export type Ioredis = new (url: string, options: object) => Client;

type Fail = (cause: unknown) => void;

/** Drops the settings that retry, time out, or need rights that the store does not. */
const OWN = {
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

const OWN_CLUSTER = {
  ...OWN,
  clusterRetryStrategy: null,
  clusterNodeRetryStrategy: null,
  retryDelayOnFailover: 0,
  retryDelayOnClusterDown: 0,
  slotsRefreshInterval: 0,
  slotsRefreshTimeout: LONG_MS,
  scaleReads: 'master',
  shardedSubscribers: false,
};

function unref(client: Client): void {
  client.on('connect', () => client.stream?.unref());
}

function failAtEnd(client: Client, fail: Fail): void {
  client.on('error', fail);
  client.on('end', () => fail(new Error('the server closed the connection')));
}

/** Early versions find a command's keys only if its name is in lower case. */
function send(client: AnyClient, [name, ...args]: Command): Promise<unknown> {
  return client.call(name.toLowerCase(), ...args);
}

function subscribe(
  client: Client,
  channel: string,
  listener: (message: string) => void,
): Promise<unknown> {
  client.on('message', (_channel: string, message: string) => listener(message));
  return client.subscribe(channel);
}

function openPlain(original: Client, overrides: object): Open {
  return (fail) => {
    const client = original.duplicate({ ...OWN, ...overrides });
    unref(client);
    failAtEnd(client, fail);
    return {
      connect: () => client.connect(),
      send: (command) => send(client, command),
      subscribe: (channel, listener) => subscribe(client, channel, listener),
      destroy: () => client.disconnect(),
    };
  };
}

function sentinelsOf(client: Client, database: () => number): Sentinels {
  const { options } = client;
  const at = (node: Address, settings: object): Open =>
    openPlain(client, { ...node, sentinels: null, ...settings });
  return {
    name: options.name!,
    nodes: options.sentinels!.map((node) => ({ ...node, port: node.port ?? 26379 })),
    openSentinel: (node) =>
      at(node, {
        username: options.sentinelUsername,
        password: options.sentinelPassword,
        tls: options.sentinelTLS,
        db: 0,
      }),
    openMaster: (node) =>
      at(mapAddress(node, options.natMap), {
        tls: options.enableTLSForSentinelMode ? options.tls : undefined,
        db: database(),
      }),
  };
}

function clientSource(client: Client): Source {
  const { options } = client;
  const database = (): number =>
    (client.prevCondition ?? client.condition)?.select ?? options.db ?? 0;
  const sentinels = options.sentinels && sentinelsOf(client, database);
  return {
    address: sentinels
      ? describeSentinels(sentinels, database())
      : `Redis at ${formatAddress(options)}/${database()}`,
    keyPrefix: readKeyPrefix(options.keyPrefix),
    passwords: [options.password, options.sentinelPassword],
    database,
    open: (fail) =>
      sentinels
        ? new SentinelDuplicate(sentinels, fail)
        : openPlain(client, { db: database() })(fail),
  };
}

function addressOf(node: Address | string | number): Address {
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
    return {
      connect: () => cluster.connect().catch((error: unknown) => fail(lastError ?? error)),
      send: (command) => send(cluster, command),
      subscribe(channel, listener) {
        // Every node hears every message. The cluster's own subscriber can't be unreferenced.
        const masters = cluster.nodes('master');
        const node = masters[Math.floor(Math.random() * masters.length)]!;
        failAtEnd(node, fail);
        return subscribe(node, channel, listener);
      },
      destroy: () => cluster.disconnect(),
    };
  };
  return {
    address: `Redis Cluster at ${formatAddresses(client.startupNodes.map(addressOf))}`,
    keyPrefix: readKeyPrefix(keyPrefix),
    passwords: [redisOptions?.password],
    isCluster: true,
    database: () => 0,
    // Asking a stalled node for the slots holds the process, and each check would ask again.
    isClosed: () => client.manuallyClosing === true,
    open,
  };
}

/** Returns `undefined` for anything but a client of the package `ioredis`. */
export function fromIoredis(client: object): Source | undefined {
  if (!hasMethods(client, 'call', 'duplicate', 'disconnect', 'defineCommand')) return undefined;
  return hasMethods(client, 'nodes')
    ? clusterSource(client as Cluster)
    : clientSource(client as Client);
}

export function fromIoredisUrl(Redis: Ioredis, url: string): Source {
  // It would not see that `REDISS://` asks for TLS.
  const lowered = url.replace(/^\w+/, (scheme) => scheme.toLowerCase());
  const source = clientSource(new Redis(lowered, { lazyConnect: true }));
  if (Number.isNaN(source.database())) throw new TypeError('The database is not a number.');
  return source;
}
