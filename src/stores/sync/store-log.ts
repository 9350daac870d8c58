import type { FeaturesError } from '../../support/errors';
import type { Draft, Driver, Entry, Head } from '../store';

/** A store's log, for those who keep entries of their own kind in it, such as proposals and rollouts. */
export interface StoreLog {
  /** Why the last attempt to sync failed, if it did. */
  readonly failure: FeaturesError | undefined;
  /** It changes whenever the entries do. */
  readonly head: Head | undefined;
  /** The environment that it belongs to, if any. */
  readonly owner: string | undefined;
  /** For opening another connection to the same store. */
  readonly driver: Driver;
  latest(kind: string, name: string): Entry | undefined;
  /** The latest entry of this kind for each name. */
  allLatest(kind: string): Entry[];
  /** Appends what `decide` returns. It is called again if another writer gets in first. */
  write<Written extends Draft>(decide: () => Written[]): Promise<(Written & Entry)[]>;
  /** Catches up now, and waits for a bounded time. */
  syncInTime(): Promise<void>;
}
