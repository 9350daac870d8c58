// Which store a process has found at its address. docs/reference/stores.md has the same table.
import { earliest, identitiesIn, type Identity } from './identity';
import { areOtherEnvironments, ownerIn } from './owner';
import { CHANGE_KIND, keyOf, type Entry } from '../store';
import type { TimedConnection } from '../timed-connection';

/**
 * - `restore`: write back all that the store lacks
 * - `restore kills`: write back kills, and hold back the rest
 * - `follow`: forget what was known, and take the store as it is
 * - `doubt`: keep what was known, obey the store's new kills, and write nothing
 */
export type Response = 'restore' | 'restore kills' | 'follow' | 'doubt';

interface Sighting {
  store: TimedConnection;
  known: readonly Entry[];
  found: readonly Entry[];
  ours: Identity[];
  theirs: Identity[];
  /** When the known store was last seen, by this store's clock. For a backup, its last change. */
  lastSeen: number;
  /** What is known comes from a backup, and the store has not answered before. */
  isStarting: boolean;
  /** That backup was made for another address. */
  isBorrowed: boolean;
  environment: string | undefined;
}

const isFrom = ({ label }: TimedConnection, identities: Identity[]): boolean =>
  identities.some(({ address }) => address === label);

const isOn = (server: string | undefined, identities: Identity[]): boolean =>
  !!server && identities.some((each) => each.server === server);

/** The first that fits decides: for a running process, and for one that is starting from a backup. */
const CASES = [
  ["another environment's store, at a new address", isOthersElsewhere, 'doubt', 'follow'],
  ["another environment's store", isOthers, 'doubt', 'doubt'],
  ['its own store', isOwnStore, 'restore', 'restore'],
  ['an empty store', isEmpty, 'restore', 'restore'],
  ['a store begun there since', isRefilled, 'restore', 'restore kills'],
  ['a dump put into its database', isOverwritten, 'follow', 'follow'],
  ["the address's own store", hasComeRight, 'follow', 'follow'],
  ['a copy of its store', isCopy, 'doubt', 'restore kills'],
  ['any other store', (): boolean => true, 'doubt', 'follow'],
] as const;

type Case = (typeof CASES)[number];

/** A copy can have our identity, and would then be given our overrides and our owner. */
function isOthers({ known, found, environment }: Sighting): boolean {
  return [environment, ownerIn(known)].every((ours) => areOtherEnvironments(ours, ownerIn(found)));
}

function isOthersElsewhere(sighting: Sighting): boolean {
  return sighting.isBorrowed && isOthers(sighting);
}

async function isOwnStore({ store, known, found, ours, theirs }: Sighting): Promise<boolean> {
  if (ours.length > 0 && theirs.length > 0)
    return theirs.some(({ name }) => ours.some((each) => each.name === name));
  // The first release gave no identities, so a change in common must do. One written back has a new id.
  const times = new Map(known.map((entry) => [keyOf(entry), entry.decided]));
  if (found.some((entry) => times.get(keyOf(entry)) === entry.decided)) return true;
  return found.length > 0 && !!(await store.find(ours[0]?.first ?? known[0]!.id));
}

function isEmpty({ found, isStarting }: Sighting): boolean {
  return !found.some(({ kind }) => !isStarting || kind === CHANGE_KIND);
}

/** By an app at this address or on our server, or else by the command or the first release. */
async function isRefilled({ store, found, ours, theirs, lastSeen }: Sighting): Promise<boolean> {
  const young = theirs.filter(({ born }) => born >= lastSeen);
  if (isFrom(store, young) || young.some(({ server }) => isOn(server, ours))) return true;
  const began = earliest(found, (await store.first())?.decided ?? Infinity);
  return theirs.every(({ address }) => !address) && began >= lastSeen;
}

/** A snapshot of our server has its id too, but then the snapshot's own identity names that id. */
async function isOverwritten({ store, ours, theirs }: Sighting): Promise<boolean> {
  const server = store.driverConnection.hasLastingId ? await store.serverId() : undefined;
  const originals = theirs.filter(({ replaces }) => replaces.length === 0);
  return isOn(server, ours) && !isOn(server, originals);
}

/** The process started while the address led astray. */
function hasComeRight({ store, ours, theirs, isStarting }: Sighting): boolean {
  return !isStarting && isFrom(store, theirs) && !isFrom(store, ours);
}

function isCopy({ ours, theirs }: Sighting): boolean {
  return theirs.some(({ replaces }) => ours.some(({ name }) => replaces.includes(name)));
}

export async function caseOf(seen: Omit<Sighting, 'ours' | 'theirs'>): Promise<Case> {
  const sighting = { ...seen, ours: identitiesIn(seen.known), theirs: identitiesIn(seen.found) };
  for (const each of CASES) if (await each[1](sighting)) return each;
  return CASES.at(-1)!;
}
