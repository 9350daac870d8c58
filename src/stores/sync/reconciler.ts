import { performance } from 'node:perf_hooks';
import { FeaturesError } from '../../support/errors';
import { joinWords, quote } from '../../support/words';
import { BackupFile } from './backup-file';
import { identitiesIn, IDENTITY_KIND } from './identity';
import { LatestEntries, revisionOf } from './latest-entries';
import { areOtherEnvironments, ownerIn } from './owner';
import { CHANGE_KIND, keyOf, type Entry, type Update } from '../store';
import type { TimedConnection } from '../timed-connection';
import { caseOf, type Response } from './which-store';

/** A kill can be this old when a process follows its address to it, and still be new to that process. */
const NEW_KILL_MS = 120_000;

export interface ReconcilerListener {
  changed: () => void;
  /** Whether a change turns its flag off for everyone, if only by leaving it to the file. */
  turnsOff: (change: Entry) => boolean;
  problem: (problem: FeaturesError) => void;
}

/** Returns a function for the ms since now. Either clock can stand still or be put back. */
function stopwatch(): () => number {
  const [time, start] = [Date.now(), performance.now()];
  return () => Math.max(Date.now() - time, performance.now() - start);
}

function namesOf(entries: readonly Entry[]): string {
  const names = entries.filter(({ kind }) => kind === CHANGE_KIND).map(({ name }) => quote(name));
  return names.length > 0 ? joinWords(names, 'and', 10) : '';
}

function liftedInWords(entries: readonly Entry[]): string {
  const names = namesOf(entries);
  return names && ` Someone had turned off ${names}. Do so again if that is still wanted.`;
}

/** What a process knows of one store, in memory and in its backup. It mixes in no other store. */
export class Reconciler {
  latest = new LatestEntries();
  /** A backup from another address may be another store's, so it supplies only its kills. */
  source: 'store' | 'backup' | 'none' = 'none';
  lastSync: Date | undefined;

  /** The new kills of a store that is in doubt. They are in force, and are stored nowhere. */
  obeyed = new Map<string, Entry>();

  readonly #backup: BackupFile | undefined;
  /** A backup's entries, until the store has answered. One from another address is borrowed. */
  #saved: { entries: Entry[]; isBorrowed: boolean } | undefined;
  #needsBackup = true;
  readonly #sinceStart = stopwatch();
  #sinceLastSeen = stopwatch();

  /** Loads what it can at once, so that even the first answers respect a kill switch. */
  constructor(
    private readonly store: TimedConnection,
    backupPath: string | undefined,
    private readonly listener: ReconcilerListener,
    private readonly environment: string | undefined,
  ) {
    this.#backup = backupPath ? new BackupFile(backupPath, listener.problem) : undefined;
    const saved = this.#backup?.loadFor(store.label);
    if (saved) {
      const [{ entries }, isBorrowed] = [saved, saved.origin !== store.label];
      this.#saved = { entries, isBorrowed };
      this.latest.remember(entries.filter((entry) => !isBorrowed || this.#isKill(entry)));
      if (!isBorrowed) this.source = 'backup';
    }
    try {
      const update = store.driverConnection.peek?.();
      if (update) this.#accept(update);
    } catch {
      // The first load meets the same thing, and reports it if it is a problem.
    }
  }

  get entries(): Entry[] {
    const { byKey } = this.latest;
    return [...(this.obeyed.size > 0 ? new Map([...byKey, ...this.obeyed]) : byKey).values()];
  }

  async catchUp(mayCreate: boolean): Promise<void> {
    const sinceAsked = stopwatch();
    const update = await this.store.read(this.latest.head, mayCreate);
    // Only a whole state or a new identity can show another store.
    const mayBeOther = update.isWhole || update.entries.some(({ kind }) => kind === IDENTITY_KIND);
    if (mayBeOther && this.#known.length > 0) await this.#respondTo(update);
    else this.take(update);
    this.#stopObeying();
    // An emptied store is not a sight of ours, and whoever refills it may have begun already.
    if (this.latest.head !== '' || this.latest.lost.length === 0) this.#sinceLastSeen = sinceAsked;
  }

  take(update: Update, hasForgotten = false): void {
    const hadLosses = this.latest.lost.length > 0;
    this.#reportOvertakenKills(update);
    if (this.#accept(update) || hasForgotten) this.listener.changed();
    const names = !hadLosses && namesOf(this.latest.lost);
    if (!names) return;
    const message = `${this.store.label} has lost changes to ${names}. They stay in force, and are being written back.`;
    this.listener.problem(new FeaturesError('STORE_LOST_DATA', message));
  }

  async backUp(): Promise<void> {
    if (!this.#backup || !this.#needsBackup || this.source !== 'store') return;
    const state = { origin: this.store.label, entries: this.#known };
    this.#needsBackup = !(await this.#backup.save(state));
  }

  #accept(update: Update): boolean {
    const wasUnknown = this.source === 'none';
    this.source = 'store';
    this.#saved = undefined;
    this.lastSync = new Date();
    const hasChanged = this.latest.apply(update);
    this.#needsBackup ||= hasChanged;
    return hasChanged || wasUnknown;
  }

  get #known(): Entry[] {
    return this.#saved?.entries ?? [...this.latest.byKey.values()];
  }

  async #respondTo(given: Update): Promise<void> {
    const { store } = this;
    const update = given.isWhole ? given : await store.read(undefined, false);
    const [known, found, isStarting] = [this.#known, update.entries, !!this.#saved];
    const now = await store.now();
    const started = now - this.#sinceStart();
    const lastSeen = isStarting
      ? known.reduce((time, { decided }) => Math.max(time, decided + 1), 0)
      : Math.floor(now - this.#sinceLastSeen());
    const [{ environment }, isBorrowed] = [this, !!this.#saved?.isBorrowed];
    const seen = { store, known, found, lastSeen, isStarting, isBorrowed, environment };
    const [name, , running, starting] = await caseOf(seen);
    const response = isStarting ? starting : running;
    if (response === 'doubt') {
      const since = Math.max(lastSeen - NEW_KILL_MS, started);
      this.#obey(found.filter((entry) => entry.decided >= since && this.#isKill(entry)));
      throw this.#mismatch(found);
    }
    if (isStarting || response === 'follow') return this.#keepOnly(response, update);
    // A change on an emptied store must win over one from a clock that was fast.
    if (name === 'a store begun there since') this.latest.backdateTo(lastSeen);
    this.take(given);
  }

  /** Forgets whatever is not to be written to this store, and says what that is. */
  async #keepOnly(response: Response, update: Update): Promise<void> {
    const [known, saved] = [this.#known, this.#saved];
    const stored = new Map(update.entries.map((entry) => [keyOf(entry), entry]));
    const isEmpty = !update.entries.some(({ kind }) => kind === CHANGE_KIND);
    const mayBeOurs = isEmpty && !areOtherEnvironments(ownerIn(known), this.environment);
    const isTrusted = response === 'restore' && (mayBeOurs || !saved?.isBorrowed);
    // Two stores with one identity would be merged, if an address ever led from one to the other.
    const takesIdentity = !saved?.isBorrowed && identitiesIn(update.entries).length === 0;
    const isKept = (entry: Entry): boolean => {
      if (response === 'follow' || (entry.kind === IDENTITY_KIND && !takesIdentity)) return false;
      return this.#isKill(entry) || (isTrusted && !this.#isKill(stored.get(keyOf(entry))));
    };
    const isMissed = (entry: Entry): boolean => {
      const theirs = stored.get(keyOf(entry))?.decided ?? 0;
      return response === 'follow' ? theirs !== entry.decided : theirs < entry.decided;
    };
    const missed = known.filter((entry) => !isKept(entry) && isMissed(entry));
    const dropped = namesOf(missed);
    if (dropped || response === 'follow') await this.#backup?.setAsideIfHolding(known);
    this.latest = new LatestEntries();
    this.latest.remember(known.filter(isKept));
    this.#needsBackup = true;
    this.take(update, true);

    const { label } = this.store;
    if (!saved) {
      const loss = dropped && `, and the earlier store's changes to ${dropped} no longer do`;
      const message = `${label} now holds another store. Its overrides apply from now on${loss}.${this.#liftedKills(missed)}`;
      this.listener.problem(new FeaturesError('STORE_MISMATCH', message));
    } else if (dropped) {
      const { path } = this.#backup!;
      const why = isTrusted ? 'would undo a kill in' : 'may not have been made for';
      const message = `The backup ${path} ${why} ${label}, so its changes to ${dropped} were held back. If they are wanted, make them again. They are in ${path}.other.${this.#liftedKills(missed)}`;
      this.listener.problem(new FeaturesError('BACKUP_FAILED', message));
    }
  }

  #isKill(entry: Entry | undefined): boolean {
    return entry?.kind === CHANGE_KIND && this.listener.turnsOff(entry);
  }

  /** A sentence on those of `entries` that were kills, and are no longer in force. */
  #liftedKills(entries: readonly Entry[]): string {
    const isKilled = (entry: Entry): boolean => this.#isKill(this.latest.byKey.get(keyOf(entry)));
    return liftedInWords(entries.filter((entry) => this.#isKill(entry) && !isKilled(entry)));
  }

  /** After a failover, someone can change a flag without having seen its kill. */
  #reportOvertakenKills({ entries }: Update): void {
    const overtaking = entries.filter((entry) => {
      const ours = this.latest.byKey.get(keyOf(entry));
      if (!ours || entry.decided <= ours.decided || revisionOf(entry) > revisionOf(ours)) return;
      return this.#isKill(ours) && !this.#isKill(entry);
    });
    if (overtaking.length === 0) return;
    const message = `${this.store.label} has lost a kill, and a later change has taken its place.${liftedInWords(overtaking)}`;
    this.listener.problem(new FeaturesError('STORE_LOST_DATA', message));
  }

  #stopObeying(): void {
    const lifted = this.#liftedKills([...this.obeyed.values()]);
    this.#obey([]);
    if (!lifted) return;
    const message = `${this.store.label} is no longer in doubt, and kills in the other store have stopped applying.${lifted}`;
    this.listener.problem(new FeaturesError('STORE_MISMATCH', message));
  }

  #obey(kills: readonly Entry[]): void {
    const isKnown = (kill: Entry): boolean => this.obeyed.get(keyOf(kill))?.id === kill.id;
    if (kills.length === this.obeyed.size && kills.every(isKnown)) return;
    this.obeyed = new Map(kills.map((kill) => [keyOf(kill), kill]));
    this.listener.changed();
  }

  #mismatch(found: readonly Entry[]): FeaturesError {
    const stored = new Set(found.map(({ id }) => id));
    const lacking = namesOf(this.#known.filter(({ id }) => !stored.has(id)));
    const check = lacking && `check that it has the right rule for ${lacking}, and `;
    const message = [
      `${this.store.label} is not the store that this process knows.`,
      'The known overrides stay in force. Only new kills are taken from it, and nothing is written to it.',
      `Check where the address leads. If the new store is the right one, ${check}restart the process.`,
    ];
    return new FeaturesError('STORE_MISMATCH', message.join(' '));
  }
}
