import { isObject } from '../support/arguments';
import { FeaturesError } from '../support/errors';

/** The version of what every store and backup writes. */
export const FORMAT = 1;

export const CHANGE_KIND = 'change';

/** An entry that has not been written yet. */
export interface Draft {
  readonly id: string;
  readonly kind: string;
  readonly name: string;
  readonly author: string | null;
  readonly [field: string]: unknown;
}

/**
 * A store is a log of these. The latest entry for each kind and name is the current state.
 * Changes to flags are one kind; a reader passes over the kinds that it does not know.
 */
export interface Entry extends Draft {
  /** When it was first written, in ms by the store's clock. After a loss, the later copy wins. */
  readonly decided: number;
}

/** The id of the log's last entry, or `''` when it is empty. */
export type Head = string;

export interface Update {
  head: Head;
  /** In the log's order. With `isWhole`, the latest of every kind and name, in any order. */
  entries: Entry[];
  isWhole: boolean;
}

export interface Query {
  kind: string;
  name?: string;
  author?: string;
  limit: number;
  offset: number;
  /** The id of an entry. Only older ones are wanted. */
  before?: string;
  /** A store that has to fetch its entries stops after the one that brings it to this size. */
  mostBytes?: number;
}

export interface Subscriber {
  /** The store may have changed. Also called once the subscription has begun. */
  push(): void;
  /** The subscription has broken, or could not begin. */
  end(cause: unknown): void;
}

/** A connection throws this when it is certain that the call changed nothing. */
export class Refused extends Error {
  /** The server takes no writes, as when a failover has made it a replica. */
  isReadOnly = false;
}

export interface RedisAccess {
  kind: 'redis';
  /** A key in the same slot as the store's own. */
  keyOf: (name: string) => string;
  send: (command: [name: string, ...args: string[]]) => Promise<unknown>;
}

export interface PostgresAccess {
  kind: 'postgres';
  /** What the names of the store's tables start with. */
  name: string;
  escape(text: string): string;
  /** One transaction, under the store's time limits. */
  query(text: string): Promise<Record<string, unknown>[]>;
  /** As `query`, but resolves to `undefined` if a table is missing. */
  tryQuery(text: string): Promise<Record<string, unknown>[] | undefined>;
  /** Throws while `pg_restore` is connected, since making a table would break the restore. */
  checkNotRestoring(): Promise<void>;
}

/** The way to where a store is, for the monitor, which keeps its own data beside the log. */
export type RawAccess =
  { kind: 'memory'; store: object } | { kind: 'file'; path: string } | RedisAccess | PostgresAccess;

/** One process's use of a store. Retries, time limits and reconnection are the caller's. */
export interface Connection {
  readonly access: RawAccess;
  /**
   * Returns what came after `known`, in one cheap call if that is nothing. A store that has gone may
   * be about to be restored, so only a start or a change passes `mayCreate`.
   */
  read(known: Head | undefined, mayCreate?: boolean): Promise<Update>;
  /** Adds all of the entries durably, or none. `false` means that someone else got there first. */
  append(after: Head, entries: readonly Entry[]): Promise<boolean>;
  /** Newest first. */
  list(query: Query): Promise<Entry[]>;
  find(id: string): Promise<Entry | undefined>;
  /** The server's time in ms, if it will tell. */
  clock?(): Promise<number | undefined>;
  /** Returns a function that ends the subscription. */
  subscribe(subscriber: Subscriber): () => void;
  /** No push can be lost, so the store needs no regular checks. */
  readonly pushesEveryChange?: boolean;
  /** The state, if it can be had at once. */
  peek?(): Update;
  /** Closes its socket at once. A later call opens a new one. */
  close?(): void;
}

export interface Driver {
  /** For messages, and for telling whose a backup is. It never holds a password. */
  label: string;
  isOnServer?: boolean;
  backup?: string;
  checkEveryMs?: number;
  /** Text that must not reach a message. */
  secrets?: readonly string[];
  /** `report` is for a problem that stops nothing. */
  connect(report?: (problem: FeaturesError) => void): Connection;
}

declare const opaque: unique symbol;

/** Where overrides and their history are kept. Give one to `createFeatures`. */
export interface Store {
  readonly [opaque]: true;
}

/** Kept off the object, so that logging a store shows no URL, and its insides stay ours. */
const drivers = new WeakMap<object, Driver>();

export function defineStore(driver: Driver): Store {
  const store = Object.freeze({}) as Store;
  drivers.set(store, driver);
  return store;
}

export function driverOf(store: unknown): Driver | undefined {
  return drivers.get(store as object);
}

export const keyOf = ({ kind, name }: Pick<Entry, 'kind' | 'name'>): string => `${kind}:${name}`;

export function matches(entry: Entry, { kind, name, author }: Query): boolean {
  return (
    entry.kind === kind &&
    (name === undefined || entry.name === name) &&
    (author === undefined || entry.author === author)
  );
}

export function damaged(label: string, cause: string): FeaturesError {
  return new FeaturesError('STORE_DAMAGED', `${label} is damaged, and was left as it is: ${cause}`);
}

export function checkFormat(label: string, format: unknown): void {
  if (Number(format) === FORMAT) return;
  if (!(Number(format) > FORMAT)) throw damaged(label, 'it has no format version.');
  const cause = `${label} has format ${Number(format)}, and this release reads up to ${FORMAT}.`;
  throw new FeaturesError('STORE_TOO_NEW', `${cause} Upgrade express-features.`);
}

export function isEntry(value: unknown): value is Entry {
  return (
    isObject(value) &&
    [value.id, value.kind, value.name].every((field) => typeof field === 'string') &&
    typeof value.decided === 'number'
  );
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
