import { invalidArgument } from '../../support/arguments';
import type { Open } from './link';
import type { SharedClient } from './shared-client';

/**
 * For the time limits that a library insists on. The real ones are set above the store, where the
 * time that a process spends frozen does not count.
 */
export const LONG_MS = 30_000;

/** What an adapter says about the app's client. */
export interface Source {
  /** The start of the label: the same after a failover, and with no password. */
  address: string;
  keyPrefix: string;
  passwords: unknown[];
  isCluster?: boolean;
  /** The app's client, if commands go through it until it fails. */
  shared?: SharedClient;
  database(): number;
  /** Only for a client whose duplicates can keep a process alive. */
  isClosed?(): boolean;
  open: Open;
}

export interface Address {
  host?: string;
  port?: number;
  path?: string;
}

export function formatAddress({ host = 'localhost', port = 6379, path }: Address): string {
  return path ?? `${host}:${port}`;
}

export function formatAddresses(nodes: readonly Address[]): string {
  return [...new Set(nodes.map(formatAddress))].sort().join(',');
}

/** From the address that a server announces to the one that reaches it, as behind NAT. */
export type AddressMap = Record<string, Address> | ((address: string) => Address | undefined);

export function mapAddress(node: Address, map: AddressMap | null | undefined): Address {
  const announced = formatAddress(node);
  return (typeof map === 'function' ? map(announced) : map?.[announced]) ?? node;
}

export function readKeyPrefix(keyPrefix: string | Buffer | null | undefined): string {
  const text = String(keyPrefix ?? '');
  if (!Buffer.isBuffer(keyPrefix) || keyPrefix.equals(Buffer.from(text))) return text;
  throw invalidArgument('redisStore', `the client's "keyPrefix" must be text in UTF-8.`);
}

export function hasMethods(value: object, ...names: string[]): boolean {
  return names.every((name) => typeof Reflect.get(value, name) === 'function');
}
