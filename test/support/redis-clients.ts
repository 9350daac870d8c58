/* eslint-disable @typescript-eslint/no-require-imports */
const host = '127.0.0.1';

/** With a `ca`, every address is swapped for its TLS port, by the library's own address map. */
function routes({ ports, tlsPorts }, ca) {
  const at = (port) => ({ host, port: ca ? tlsPorts[port] : port });
  const pairs = Object.keys(tlsPorts).map((port) => [`${host}:${port}`, at(port)]);
  return { nodes: ports.map(at), map: ca ? Object.fromEntries(pairs) : undefined };
}

function nodeRedis(place, { ca, keyPrefix, database, username, password = place.password }) {
  const { createClient, createCluster, createSentinel } = require('redis');
  const { nodes, map } = routes(place, ca);
  const socket = ca ? { tls: true, ca } : {};
  const settings = { username, password, database, socket };
  const shared = { keyPrefix, nodeAddressMap: map };
  if (place.type === 'single') {
    return createClient({ ...settings, keyPrefix, socket: { ...socket, ...nodes[0] } });
  }
  if (place.type === 'cluster') {
    const rootNodes = nodes.map((node) => ({ socket: node }));
    return createCluster({ ...shared, rootNodes, defaults: settings });
  }
  return createSentinel({
    ...shared,
    name: 'main',
    sentinelRootNodes: nodes,
    nodeClientOptions: settings,
    sentinelClientOptions: { password: place.sentinelPassword, socket },
  });
}

function ioredis(place, { ca, keyPrefix, database, username, password = place.password }) {
  const { default: Redis, Cluster } = require('ioredis');
  const { nodes, map } = routes(place, ca);
  const tls = ca && { ca };
  const settings = { username, password, db: database, keyPrefix, tls, lazyConnect: true };
  if (place.type === 'single') return new Redis({ ...settings, ...nodes[0] });
  if (place.type === 'cluster') {
    return new Cluster(nodes, { redisOptions: settings, natMap: map, lazyConnect: true });
  }
  return new Redis({
    ...settings,
    name: 'main',
    sentinels: nodes,
    natMap: map,
    sentinelPassword: place.sentinelPassword,
    sentinelTLS: tls,
    enableTLSForSentinelMode: !!ca,
  });
}

/** An app's client that has not connected yet. */
export const newClient = (library, place, settings = {}) =>
  ({ redis: nodeRedis, ioredis })[library](place, settings).on('error', () => {});

export async function closeClient(client) {
  if (!client.destroy) client.disconnect();
  else if (client.isOpen) await client.destroy();
}

export const nodeRedisMajor = () => parseInt(require('redis/package.json').version);

/** The installed libraries that the store takes for this type of server. */
export const librariesFor = (type) =>
  type === 'sentinel' && nodeRedisMajor() < 6 ? ['ioredis'] : ['redis', 'ioredis'];
