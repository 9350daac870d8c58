import type { RedisClientOptions as Options, RedisClientType as Client } from 'redis';
import type { RedisClusterOptions, RedisClusterType, RedisSentinelOptions } from 'redis';
import { invalidArgument } from '../../support/arguments';
import { FeaturesError } from '../../support/errors';
import { peerError } from '../../support/peers';
import { within } from '../../support/timers';
import { ignoreErrorsOf } from '../server-options';
import { ignore, type Open } from './link';
import { SentinelDuplicate } from './sentinel';
import { hasMethods, LONG_MS, mapAddress, type Address, type Source } from './source';

/** How long the first call waits for the app's client to say which database it has selected. */
const SELECT_WAIT_MS = 2000;

type Create = (options: object) => Client;

/** Returns the package's `createClient`. */
export function loadNodeRedis(): Create {
  let library: { createClient: Create };
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    library = require('redis') as typeof library;
  } catch (cause) {
    throw peerError('redis', 'redisStore', cause);
  }
  if ('createSentinel' in library) return library.createClient;
  const fix = 'To keep yours as it is, run: npm install ioredis';
  const message = `redisStore needs version 5 or later of the package "redis". ${fix}`;
  throw new FeaturesError('PACKAGE_MISSING', message);
}

/** Drops the settings that time out, keep a process alive, or share state with the app's client. */
const OWN = {
  commandOptions: { timeout: undefined },
  pingInterval: undefined,
  clientSideCache: undefined,
  maintNotifications: 'disabled',
} as const;

function ownOptions(options: Options | undefined, signal: AbortSignal): object {
  const socket = { reconnectStrategy: false, connectTimeout: LONG_MS, socketTimeout: undefined };
  return { ...options, ...OWN, socket: { ...options?.socket, ...socket, signal } };
}

function destroy(client: Client | RedisClusterType, sockets: AbortController): void {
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
function optionsOf(client: object): unknown {
  function constructor(options: object): object {
    return options;
  }
  const spy = Object.create(client, { constructor: { value: constructor } }) as object;
  return (Object.create(spy) as Client).duplicate();
}

function plainSource(client: Client): Source {
  ignoreErrorsOf(client);
  const { socket = {}, keyPrefix, password } = client.options ?? {};
  let database = client.options?.database ?? 0;
  let asking: Promise<unknown> | undefined;
  // The client hides what `select()` chose, even from its duplicates, so we ask the server.
  async function ask(): Promise<void> {
    const reply = await client.sendCommand<string>(['CLIENT', 'INFO']).catch(ignore);
    database = Number(/ db=(\d+)/.exec(String(reply))?.[1] ?? database);
    // A server that has refused to tell would only refuse again.
    if (!client.isReady) asking = undefined;
  }
  const create: Create = (options) => client.duplicate(options);
  return {
    nodes: [socket],
    keyPrefix,
    passwords: [password],
    mayHaveUnprefixedKeys: true,
    learnDatabase: () => (client.isOpen ? (asking ??= within(SELECT_WAIT_MS, ask())) : undefined),
    database: () => database,
    // The URL has been read into the other options, and would overrule the database.
    open: (fail) => openPlain(create, { url: undefined, socket, database })(fail),
  };
}

function addressOf({ url, socket = {} }: Options): Address {
  if (!url) return socket;
  const { hostname, port } = new URL(url);
  return { host: hostname, port: Number(port || 6379) };
}

function clusterSource(client: RedisClusterType): Source {
  const { rootNodes, defaults, keyPrefix } = optionsOf(client) as RedisClusterOptions;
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
    cluster.on('error', (error: unknown) => (lastError = error));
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
    nodes: rootNodes.map(addressOf),
    keyPrefix,
    passwords: [defaults?.password],
    isCluster: true,
    database: () => 0,
    open,
  };
}

function sentinelSource(client: object): Source {
  if (!hasMethods(client, 'duplicate')) {
    const cause = 'a client from createSentinel() needs version 6 of the package "redis".';
    throw invalidArgument('redisStore', `${cause} Run: npm install redis@6`);
  }
  const options = optionsOf(client) as RedisSentinelOptions;
  const { RESP, nodeAddressMap, nodeClientOptions, sentinelClientOptions } = options;
  const createClient = loadNodeRedis();
  const opener = (settings: Options | undefined) => (node: Address) => {
    const socket = { ...settings?.socket, ...mapAddress(node, nodeAddressMap) };
    return openPlain(createClient, { RESP, ...settings, socket });
  };
  const sentinels = {
    masterName: options.name,
    nodes: [...options.sentinelRootNodes],
    openSentinel: opener(sentinelClientOptions),
    openMaster: opener(nodeClientOptions),
  };
  return {
    ...sentinels,
    keyPrefix: options.keyPrefix,
    passwords: [nodeClientOptions?.password, sentinelClientOptions?.password],
    database: () => nodeClientOptions?.database ?? 0,
    open: (fail) => new SentinelDuplicate(sentinels, fail),
  };
}

/** Returns `undefined` for anything but a client of the package `redis`, version 5 or later. */
export function fromNodeRedis(client: object): Source | undefined {
  if (!hasMethods(client, 'sendCommand', 'destroy')) return undefined;
  if (hasMethods(client, 'getMasterNode')) return sentinelSource(client);
  if (hasMethods(client, 'duplicate', 'nodeClient'))
    return clusterSource(client as RedisClusterType);
  return hasMethods(client, 'duplicate', 'unref') ? plainSource(client as Client) : undefined;
}
