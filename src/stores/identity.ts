// A store's identity is an entry in its log, so it is dumped, backed up and written back with the
// rest, by the first release too. A store that was emptied and refilled has several.
import { isDeepStrictEqual } from 'node:util';
import { newId } from './ledger';
import { keyOf, type Draft, type Entry } from './store';
import type { TimedConnection } from './timed-connection';

export const IDENTITY_KIND = 'store';

interface Identity extends Entry {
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

/**
 * What a process finds where it left its store:
 * - `same`: that store, whatever it has lost
 * - `refilled`: that store, emptied, and since used by a process that did not know it
 * - `replaced`: another store, and the one to follow from now on
 * - `other`: another store, which the address should not lead to
 */
export type Finding = 'same' | 'refilled' | 'replaced' | 'other';

function identitiesIn(entries: readonly Entry[]): Identity[] {
  const all = entries.filter(({ kind }) => kind === IDENTITY_KIND) as Identity[];
  return all.filter(({ name }) => !all.some(({ replaces }) => replaces.includes(name)));
}

const earliest = (entries: readonly Entry[], limit: number): number =>
  entries.reduce((time, { decided }) => Math.min(time, decided), limit);

export function shareIdentity(known: readonly Entry[], found: readonly Entry[]): boolean {
  const names = identitiesIn(known).map(({ name }) => name);
  return identitiesIn(found).some(({ name }) => names.includes(name));
}

/** Not by id, since an entry that was written back has a new one. */
function shareEntry(known: readonly Entry[], found: readonly Entry[]): boolean {
  const times = new Map(known.map((entry) => [keyOf(entry), entry.decided]));
  return found.some((entry) => times.get(keyOf(entry)) === entry.decided);
}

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

/** What a process knew of its store when it last saw it. */
export interface Memory {
  known: readonly Entry[];
  /** By the store's clock. For a backup it is only the time of the last change. */
  lastSeen: number;
  isBackup: boolean;
}

/** For entries that share no identity with those that are known. */
export async function recognize(
  store: TimedConnection,
  memory: Memory,
  found: readonly Entry[],
): Promise<Finding> {
  const [ours, theirs] = [identitiesIn(memory.known), identitiesIn(found)];
  const isFromHere = ({ address }: Identity): boolean => address === store.label;
  const isOurServer = (id?: string): boolean => !!id && ours.some(({ server }) => server === id);

  const isNew = theirs.filter(({ born }) => born >= memory.lastSeen);
  if (isNew.some((each) => isFromHere(each) || isOurServer(each.server))) return 'refilled';
  // No other app has used it: someone has run the command since it was emptied.
  if (isNew.length > 0 && theirs.every(({ address }) => !address)) return 'refilled';
  if (ours.length === 0 && theirs.some(isFromHere)) return 'same';
  if (ours.length === 0 || theirs.length === 0) {
    // One side is from the first release, so there is only the content to go by.
    const first = await store.first();
    if (shareEntry(memory.known, found) || ours.some((each) => each.first === first?.id)) {
      return 'same';
    }
    const isYoung = earliest(found, first?.decided ?? Infinity) >= memory.lastSeen;
    // Since a backup's last change, any number of other stores may have begun.
    const isCredible = !memory.isBackup || ours.length === 0 || isOurServer(await store.serverId());
    if (theirs.length === 0 && isYoung && isCredible) return 'refilled';
    if (ours.length === 0) {
      const isPast = theirs.length === 0 && found.every((entry) => couldPrecede(entry, memory));
      return isPast || (await store.find(memory.known[0]!.id)) ? 'same' : 'other';
    }
  }
  // We started while the address led astray, and now it has come right.
  if (theirs.some(isFromHere) && !ours.some(isFromHere)) return 'replaced';
  // A snapshot has our server's id, and has been given an identity of its own.
  if (theirs.some((each) => isOurServer(each.server) && each.replaces.length === 0)) return 'other';
  // The address is right, so someone has put another store's dump in our database.
  const isOurDatabase = store.driverConnection.hasLastingId && isOurServer(await store.serverId());
  return isOurDatabase ? 'replaced' : 'other';
}

/** Whether it fits an older dump of the store that we knew, or was written there since. */
function couldPrecede(entry: Entry, { known, lastSeen }: Memory): boolean {
  const ours = known.find((each) => keyOf(each) === keyOf(entry));
  if (!ours || entry.decided > ours.decided) return entry.decided >= lastSeen;
  const gap = Number(ours.revision) - Number(entry.revision);
  return gap === 1 ? isDeepStrictEqual(entry.after, ours.before) : !(gap < 1);
}
