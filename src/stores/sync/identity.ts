// A store's identity is an entry in its log, so it is dumped, backed up and written back with the
// rest. A store that was emptied and refilled has several, and one from version 0.1 has none.
import { keyOf, type Draft, type Entry } from '../store';
import type { TimedConnection } from '../timed-connection';
import { newId } from './latest-entries';
import { areOtherEnvironments, ownerIn } from './owner';

export const IDENTITY_KIND = 'store';

interface Identity extends Entry {
  /** The label by which an app reached the store. The command leaves none. */
  address?: string;
  /** When the store's present content began, by the store's clock. */
  born: number;
  /** The id of an early entry, by which a dump from before this identity is known. */
  first: string;
  /** Versions 0.2 and 0.3 gave a copy of a store a new identity, which lists the old ones here. */
  replaces: string[];
}

export function identitiesIn(entries: readonly Entry[]): Identity[] {
  const all = entries.filter(({ kind }) => kind === IDENTITY_KIND) as Identity[];
  return all.filter(({ name }) => !all.some(({ replaces }) => replaces.includes(name)));
}

export function identityDraft(entries: readonly Entry[], now: number, address?: string): Draft {
  const id = newId();
  const [oldest] = [...entries].sort((a, b) => a.decided - b.decided);
  const [born, first] = [Math.min(oldest?.decided ?? now, now), oldest?.id ?? id];
  return { id, kind: IDENTITY_KIND, name: id, author: null, address, born, first, replaces: [] };
}

/**
 * What a process has found at its store's address.
 * - `own`: the store that it knows, or an empty one
 * - `refilled`: a store that was empty at some time since the process last saw its own
 * - `foreign`: the store of another environment
 * - `home`: what the process knew was another environment's, and this store is not
 * - `other`: any other store
 */
export type Finding = 'own' | 'refilled' | 'foreign' | 'home' | 'other';

interface Comparison {
  known: readonly Entry[];
  found: readonly Entry[];
  /** When the known store was last seen, by the store's clock. */
  lastSeen: number;
  environment: string | undefined;
}

export async function whichStore(
  store: TimedConnection,
  { known, found, lastSeen, environment }: Comparison,
): Promise<Finding> {
  if (found.length === 0) return 'own';
  // A copy of a store has the same identity, so only its owner tells it apart.
  const [knownOwner, owner] = [ownerIn(known), ownerIn(found)];
  if ([environment, knownOwner].every((ours) => areOtherEnvironments(ours, owner)))
    return 'foreign';
  if (areOtherEnvironments(environment, knownOwner) && owner !== knownOwner) return 'home';
  if (await isSameStore(store, known, found)) return 'own';
  const births = identitiesIn(found).map(({ born }) => born);
  const times = births.length > 0 ? births : found.map(({ decided }) => decided);
  return times.every((time) => time >= lastSeen) ? 'refilled' : 'other';
}

async function isSameStore(
  store: TimedConnection,
  known: readonly Entry[],
  found: readonly Entry[],
): Promise<boolean> {
  const [ours, theirs] = [identitiesIn(known), identitiesIn(found)];
  if (ours.length > 0 && theirs.length > 0)
    return theirs.some(({ name }) => ours.some((each) => each.name === name));
  // Without an identity, an entry in common must do. One that was written back has a new id.
  const times = new Map(known.map((entry) => [keyOf(entry), entry.decided]));
  if (found.some((entry) => times.get(keyOf(entry)) === entry.decided)) return true;
  return !!(await store.ask((connection) => connection.find(ours[0]?.first ?? known[0]!.id)));
}
