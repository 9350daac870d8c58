// A store's identity is an entry in its log, so it is dumped, backed up and written back with the
// rest, by the first release too. A store that was emptied and refilled has several.
import { newId } from './latest-entries';
import type { Draft, Entry } from '../store';
import type { TimedConnection } from '../timed-connection';

export const IDENTITY_KIND = 'store';

export interface Identity extends Entry {
  /** The label by which an app reached the store. A guest may come by any, so it leaves none. */
  address?: string;
  server?: string;
  /** When the store's present content began, by the store's clock. */
  born: number;
  /** The id of the log's first entry, by which a dump from before this identity is known. */
  first: string;
  /** Those that came along when this store was copied from another. */
  replaces: string[];
}

/** Those in force: a copy's own, and not those that came along with it. */
export function identitiesIn(entries: readonly Entry[]): Identity[] {
  const all = entries.filter(({ kind }) => kind === IDENTITY_KIND) as Identity[];
  return all.filter(({ name }) => !all.some(({ replaces }) => replaces.includes(name)));
}

export const earliest = (entries: readonly Entry[], limit: number): number =>
  entries.reduce((time, { decided }) => Math.min(time, decided), limit);

/** The identity that the store should be given, if no app has made one for this server. */
export async function missingIdentity(
  store: TimedConnection,
  entries: readonly Entry[],
  isGuest: boolean,
): Promise<Draft | undefined> {
  const present = identitiesIn(entries).filter(({ address }) => address);
  if (present.length > 0 && !store.driverConnection.hasLastingId) return undefined;
  const server = await store.serverId();
  if (present.some((each) => !server || each.server === server)) return undefined;

  const [id, address] = [newId(), store.label];
  // On another server, reached by another address, it is a copy, such as staging made from a dump.
  const isCopy = present.every((each) => each.server && each.address !== address);
  return {
    id,
    kind: IDENTITY_KIND,
    name: id,
    author: null,
    address: isGuest ? undefined : address,
    server,
    born: earliest(entries, await store.now()),
    first: (await store.first())?.id ?? id,
    replaces: isCopy ? present.map(({ name }) => name) : [],
  };
}
