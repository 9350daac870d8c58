import type { Open } from './link';

/**
 * For the time limits that a library insists on. The real ones are set above the store, where the
 * time that a process spends frozen does not count.
 */
export const LONG_MS = 30_000;

export interface Address {
  host?: string;
  port?: number;
  path?: string;
}

/** What the store needs from the app's client, whichever library made it. */
export interface Source {
  /** The server, the sentinels, or the nodes from which a cluster is found. */
  nodes: readonly Address[];
  /** The name under which the sentinels watch the master. */
  masterName?: string;
  isCluster?: boolean;
  keyPrefix?: string | Buffer;
  passwords: unknown[];
  database(): number;
  open: Open;
  /** Version 0.1 took only a plain node-redis client, and ignored its `keyPrefix`. */
  mayHaveUnprefixedKeys?: boolean;
  /** Resolves when `database()` is as right as it can be for now. */
  learnDatabase?(): Promise<unknown> | undefined;
}

const formatAddress = ({ host = 'localhost', port = 6379, path }: Address): string =>
  path ?? `${host}:${port}`;

/** The start of the store's label, which stays the same after a failover. */
export function describeSource(source: Source): string {
  const nodes = [...new Set(source.nodes.map(formatAddress))].sort().join(',');
  if (source.isCluster) return `Redis Cluster at ${nodes}`;
  const master = source.masterName ? ` master "${source.masterName}" of the sentinels` : '';
  return `Redis${master} at ${nodes}/${source.database()}`;
}

/** From the address that a server announces to the one that reaches it, as behind NAT. */
export type AddressMap =
  Record<string, Address> | ((address: string) => Address | null | undefined);

export function mapAddress(node: Address, map: AddressMap | null | undefined): Address {
  const announced = formatAddress(node);
  return (typeof map === 'function' ? map(announced) : map?.[announced]) ?? node;
}

export function hasMethods(value: object, ...names: string[]): boolean {
  return names.every((name) => typeof Reflect.get(value, name) === 'function');
}
