import { invalidArgument } from '../../support/arguments';
import type { Command, Open } from './link';
import { describeSentinels, SentinelDuplicate, type Sentinels } from './sentinel';
import { SharedClient, type AppClient } from './shared-client';
import { formatAddress, formatAddresses, hasMethods, LONG_MS } from './source';
import { mapAddress, readKeyPrefix, type Address, type AddressMap, type Source } from './source';

/** The options that are read here, of all three kinds of client. */
interface Options {
  url?: string;
  socket?: Address;
  database?: number;
  password?: string;
  keyPrefix?: string | Buffer;
  RESP?: number;
  nodeAddressMap?: AddressMap;
  defaults?: Options;
  nodeClientOptions?: Options;
  sentinelClientOptions?: Options;
}

interface AnyClient {
  duplicate(overrides?: object): this;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener: (message: string) => void): Promise<unknown>;
  on(event: string, listener: (error: unknown) => void): unknown;
  destroy(): void;
}

type Client = AnyClient & AppClient & { options?: Options; unref(): void };

interface Cluster extends AnyClient {
  masters: { client?: Client }[];
  pubSubNode?: { client: Client };
  sendCommand(key: string | undefined, isReadonly: boolean, command: Command): Promise<unknown>;
}

type Create = (options: object) => Client;

export interface NodeRedis {
  createClient: Create;
}

/** Drops the settings that time out, keep a process alive, or share state with the app's client. */
const OWN = {
  commandOptions: { timeout: undefined },
  pingInterval: undefined,
  clientSideCache: undefined,
  maintNotifications: 'disabled',
};

function ownOptions(options: Options | undefined, signal: AbortSignal): object {
  const socket = { reconnectStrategy: false, connectTimeout: LONG_MS, socketTimeout: undefined };
  return { ...options, ...OWN, socket: { ...options?.socket, ...socket, signal } };
}

function destroy(client: AnyClient, sockets: AbortController): void {
  try {
    client.destroy();
  } catch {
    // Some versions throw for a client that has already closed.
  }
  // `destroy()` misses a socket that is still connecting.
  sockets.abort();
}

function openPlain(create: Create, options: Options): Open {
  return (fail) => {
    const sockets = new AbortController();
    const client = create(ownOptions(options, sockets.signal));
    client.on('error', fail);
    client.unref();
    return {
      connect: () => client.connect(),
      send: (command) => client.sendCommand(command),
      subscribe: (channel, listener) => client.subscribe(channel, listener),
      destroy: () => destroy(client, sockets),
    };
  };
}

/** Cluster and Sentinel clients hide their options, but `duplicate()` gives them to a constructor. */
function optionsOf<Extra>(client: AnyClient): Options & Extra {
  function constructor(options: object): object {
    return options;
  }
  const spy = Object.create(client, { constructor: { value: constructor } }) as object;
  return (Object.create(spy) as AnyClient).duplicate() as unknown as Options & Extra;
}

function plainSource(client: Client, isShared: boolean): Source {
  const { socket = {}, database: configured = 0, keyPrefix, password } = client.options ?? {};
  const shared = isShared ? new SharedClient(client, configured) : undefined;
  const database = (): number => shared?.database ?? configured;
  const create: Create = (options) => client.duplicate(options);
  return {
    address: `Redis at ${formatAddress(socket)}/${configured}`,
    keyPrefix: readKeyPrefix(keyPrefix),
    passwords: [password],
    shared,
    database,
    // The URL has been read into the other options, and would overrule the database.
    open: (fail) => openPlain(create, { url: undefined, socket, database: database() })(fail),
  };
}

function addressOf({ url, socket = {} }: Options): Address {
  if (!url) return socket;
  const { hostname, port } = new URL(url);
  return { host: hostname, port: Number(port || 6379) };
}

function clusterSource(client: Cluster): Source {
  const { rootNodes, defaults, keyPrefix } = optionsOf<{ rootNodes: Options[] }>(client);
  const open: Open = (fail) => {
    const sockets = new AbortController();
    const cluster = client.duplicate({
      ...OWN,
      defaults: ownOptions(defaults, sockets.signal),
      minimizeConnections: true,
      useReplicas: false,
    });
    // An `error` is about one root node, and another may answer.
    let lastError: unknown;
    cluster.on('error', (error) => (lastError = error));
    cluster.on('node-error', fail);
    const unref = (): void => {
      for (const node of [...cluster.masters, cluster.pubSubNode]) node?.client?.unref();
    };
    return {
      connect: () => cluster.connect().catch((error: unknown) => fail(lastError ?? error)),
      send: (command, key) => cluster.sendCommand(key, false, command).finally(unref),
      subscribe: (channel, listener) => cluster.subscribe(channel, listener).finally(unref),
      destroy: () => destroy(cluster, sockets),
    };
  };
  return {
    address: `Redis Cluster at ${formatAddresses(rootNodes.map(addressOf))}`,
    keyPrefix: readKeyPrefix(keyPrefix),
    passwords: [defaults?.password],
    isCluster: true,
    database: () => 0,
    open,
  };
}

function sentinelSource(client: AnyClient, load: () => NodeRedis): Source {
  if (!hasMethods(client, 'duplicate')) {
    const cause = 'a client from createSentinel() needs version 6 of the package "redis".';
    throw invalidArgument('redisStore', `${cause} Run: npm install redis@6`);
  }
  const options = optionsOf<{ name: string; sentinelRootNodes: Address[] }>(client);
  const { RESP, nodeAddressMap, nodeClientOptions, sentinelClientOptions } = options;
  const { createClient } = load();
  const opener = (settings: Options | undefined) => (node: Address) => {
    const socket = { ...settings?.socket, ...mapAddress(node, nodeAddressMap) };
    return openPlain(createClient, { RESP, ...settings, socket });
  };
  const sentinels: Sentinels = {
    name: options.name,
    nodes: [...options.sentinelRootNodes],
    openSentinel: opener(sentinelClientOptions),
    openMaster: opener(nodeClientOptions),
  };
  const database = nodeClientOptions?.database ?? 0;
  return {
    address: describeSentinels(sentinels, database),
    keyPrefix: readKeyPrefix(options.keyPrefix),
    passwords: [nodeClientOptions?.password, sentinelClientOptions?.password],
    database: () => database,
    open: (fail) => new SentinelDuplicate(sentinels, fail),
  };
}

/** Returns `undefined` for anything but a client of the package `redis`, version 5 or later. */
export function fromNodeRedis(client: object, load: () => NodeRedis): Source | undefined {
  if (!hasMethods(client, 'sendCommand', 'destroy')) return undefined;
  if (hasMethods(client, 'getMasterNode')) return sentinelSource(client as AnyClient, load);
  if (hasMethods(client, 'duplicate', 'nodeClient')) return clusterSource(client as Cluster);
  return hasMethods(client, 'duplicate', 'unref') ? plainSource(client as Client, true) : undefined;
}

export function fromNodeRedisUrl({ createClient }: NodeRedis, url: string): Source {
  return plainSource(createClient({ url }), false);
}
