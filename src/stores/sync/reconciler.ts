import { performance } from 'node:perf_hooks';
import { FeaturesError } from '../../support/errors';
import { joinWords, quote } from '../../support/words';
import { checkRoomToCompile } from '../heap-room';
import { CHANGE_KIND, keyOf, type Entry, type Update } from '../store';
import type { TimedConnection } from '../timed-connection';
import { BackupFile } from './backup-file';
import { identitiesIn, IDENTITY_KIND, whichStore } from './identity';
import { LatestEntries, revisionOf } from './latest-entries';
import { areOtherEnvironments, OWNER, ownerIn } from './owner';

export interface ReconcilerListener {
  changed: () => void;
  /** Whether a change turns its flag off for everyone, if only by leaving it to the file. */
  turnsOff: (change: Entry) => boolean;
  problem: (problem: FeaturesError) => void;
}

/** What a backup held at the start. */
interface Saved {
  entries: Entry[];
  isFromElsewhere: boolean;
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

function liftedInWords(kills: readonly Entry[]): string {
  const names = namesOf(kills);
  return names && ` Someone had turned off ${names}. Do so again if that is still wanted.`;
}

/**
 * What a process knows of its store, in memory and in its backup. That is written back to its own
 * store or to an empty one. Any other store is doubted: only its kills are obeyed.
 */
export class Reconciler {
  latest = new LatestEntries();
  /** A backup from another address may be another store's, so it does not count as a source. */
  source: 'store' | 'backup' | 'none' = 'none';
  lastSync: Date | undefined;
  /** Kills that are in force while the store is in doubt, whatever `latest` says. */
  obeyed = new Map<string, Entry>();

  readonly #backup: BackupFile | undefined;
  /** Set until the store has answered. */
  #saved: Saved | undefined;
  #needsBackup = true;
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
      const [{ entries }, isFromElsewhere] = [saved, saved.origin !== store.label];
      this.#saved = { entries, isFromElsewhere };
      this.latest.remember(entries.filter((entry) => !isFromElsewhere || this.#isKill(entry)));
      if (!isFromElsewhere) this.source = 'backup';
    }
    try {
      const update = store.driverConnection.peek?.();
      if (update) this.#apply(this.#ifItFits(update));
    } catch {
      // The first load meets the same thing, and reports it if it is a problem.
    }
  }

  get entries(): Entry[] {
    const { byKey } = this.latest;
    return [...(this.obeyed.size > 0 ? new Map([...byKey, ...this.obeyed]) : byKey).values()];
  }

  get owner(): string | undefined {
    return this.latest.byKey.get(keyOf(OWNER))?.environment as string | undefined;
  }

  /** Whether the store belongs to another environment. */
  get isForeign(): boolean {
    return areOtherEnvironments(this.owner, this.environment);
  }

  async catchUp(mayCreate: boolean): Promise<void> {
    const sinceAsked = stopwatch();
    const reading = this.store.ask((store) => store.read(this.latest.head, mayCreate));
    const update = this.#ifItFits(await reading);
    // Our store may have been adopted, or this may be a copy that was. Its launches lift no kill.
    if (!this.isForeign && areOtherEnvironments(ownerIn(update.entries), this.environment))
      this.#obeyKillsIn(this.entries);
    // Entries that follow on from ours are from our store, or from a copy.
    if (!update.isWhole || this.#known.length === 0) this.#take(update);
    else if (this.#saved) await this.#startFromBackup(this.#saved, update);
    else await this.#takeIfOurs(update);
    if (!this.isForeign) this.#stopObeying();
    // An emptied store does not count as seeing ours: whoever refills it may have begun already.
    if (this.latest.head !== '' || this.latest.lost.length === 0) this.#sinceLastSeen = sinceAsked;
  }

  /** Returns `false` if another writer got in first. */
  async append(entries: Entry[]): Promise<boolean> {
    if (!(await this.store.append(this.latest.head!, entries))) return false;
    this.#take({ head: entries.at(-1)!.id, entries, isWhole: false });
    return true;
  }

  async backUp(): Promise<void> {
    if (!this.#backup || !this.#needsBackup || this.source !== 'store') return;
    const state = { origin: this.store.label, entries: this.#known };
    this.#needsBackup = !(await this.#backup.save(state));
  }

  get #known(): Entry[] {
    return this.#saved?.entries ?? [...this.latest.byKey.values()];
  }

  #ifItFits(update: Update): Update {
    const isNew = (entry: Entry): boolean => this.latest.byKey.get(keyOf(entry))?.id !== entry.id;
    checkRoomToCompile(this.store.label, update.entries.filter(isNew));
    return update;
  }

  async #takeIfOurs(update: Update): Promise<void> {
    const [{ store, environment }, known, found] = [this, this.#known, update.entries];
    const lastSeen = Math.floor((await store.now()) - this.#sinceLastSeen());
    const finding = await whichStore(store, { known, found, lastSeen, environment });
    if (finding === 'other' || finding === 'foreign') throw this.#doubt(found);
    if (finding === 'home') {
      // They stop applying in a moment, and are reported as those of a doubted store are.
      this.#obeyKillsIn(this.entries);
      return this.#keepOnly([], update);
    }
    // A change on an emptied store must win over one from a clock that was fast.
    if (finding === 'refilled') this.latest.backdateTo(lastSeen);
    this.#take(update);
  }

  /** A backup may be a stray one, as from a laptop, so the store wins wherever there is doubt. */
  async #startFromBackup(
    { entries: known, isFromElsewhere }: Saved,
    update: Update,
  ): Promise<void> {
    const [{ store, environment }, found] = [this, update.entries];
    const lastSeen = known.reduce((time, { decided }) => Math.max(time, decided + 1), 0);
    const finding = await whichStore(store, { known, found, lastSeen, environment });
    if (finding === 'foreign' && !isFromElsewhere) throw this.#doubt(found);

    const isBlank = !found.some(({ kind }) => kind === CHANGE_KIND);
    const mayBeOurs = ['own', 'refilled'].includes(finding) || (finding === 'other' && isBlank);
    const restoresAll = isFromElsewhere
      ? isBlank && !areOtherEnvironments(ownerIn(known), environment)
      : isBlank || finding === 'own';
    // Two stores with one identity would be merged, if an address ever led from one to the other.
    const restoresIdentity = !isFromElsewhere && identitiesIn(found).length === 0;
    const stored = new Map(found.map((entry) => [keyOf(entry), entry]));
    const isKept = (entry: Entry): boolean => {
      if (!mayBeOurs || (entry.kind === IDENTITY_KIND && !restoresIdentity)) return false;
      return this.#isKill(entry) || (restoresAll && !this.#isKill(stored.get(keyOf(entry))));
    };
    const heldBack = known.filter((entry) => {
      const theirs = stored.get(keyOf(entry))?.decided ?? 0;
      return !isKept(entry) && (mayBeOurs ? theirs < entry.decided : theirs !== entry.decided);
    });

    const names = namesOf(heldBack);
    if (names || !mayBeOurs) await this.#backup!.setAsideIfHolding(known);
    this.#keepOnly(known.filter(isKept), update);
    if (!names) return;
    const { path } = this.#backup!;
    const cause = `The backup ${path} may not have been made for ${store.label}, or would undo a kill there`;
    const message = `${cause}, so its changes to ${names} were held back. If they are wanted, make them again. They are in ${path}.other.${this.#liftedKills(heldBack)}`;
    this.listener.problem(new FeaturesError('BACKUP_FAILED', message));
  }

  #keepOnly(kept: readonly Entry[], update: Update): void {
    this.latest = new LatestEntries();
    this.latest.remember(kept);
    this.#needsBackup = true;
    this.#take(update, true);
  }

  #take(update: Update, hasForgotten = false): void {
    const hadLosses = this.latest.lost.length > 0;
    this.#reportOvertakenKills(update);
    if (this.#apply(update) || hasForgotten) this.listener.changed();
    const names = !hadLosses && namesOf(this.latest.lost);
    if (!names) return;
    const message = `${this.store.label} has lost changes to ${names}. They stay in force, and are being written back.`;
    this.listener.problem(new FeaturesError('STORE_LOST_DATA', message));
  }

  /** Returns whether the flags may have changed. */
  #apply(update: Update): boolean {
    const wasUnknown = this.source === 'none';
    this.source = 'store';
    this.#saved = undefined;
    this.lastSync = new Date();
    const hasChanged = this.latest.apply(update);
    this.#needsBackup ||= hasChanged;
    return hasChanged || wasUnknown;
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

  /** Obeys the store's kills, and returns the error that stops all else. */
  #doubt(found: readonly Entry[]): FeaturesError {
    this.#obeyKillsIn(found);
    const stored = new Set(found.map(({ id }) => id));
    const lacking = namesOf(this.#known.filter(({ id }) => !stored.has(id)));
    const check = lacking && `check that it has the right rule for ${lacking}, and `;
    const message = [
      `${this.store.label} is not the store that this process knows.`,
      'The known overrides stay in force. Only kills are taken from it, and nothing is written to it.',
      `Check where the address leads. If the new store is the right one, ${check}restart the process.`,
    ];
    return new FeaturesError('STORE_MISMATCH', message.join(' '));
  }

  #obeyKillsIn(entries: readonly Entry[]): void {
    const kills = entries.filter((entry) => this.#isKill(entry));
    const isObeyed = (kill: Entry): boolean => this.obeyed.get(keyOf(kill))?.id === kill.id;
    if (kills.length === this.obeyed.size && kills.every(isObeyed)) return;
    this.obeyed = new Map(kills.map((kill) => [keyOf(kill), kill]));
    this.listener.changed();
  }

  #stopObeying(): void {
    const lifted = this.#liftedKills([...this.obeyed.values()]);
    this.#obeyKillsIn([]);
    if (!lifted) return;
    const message = `${this.store.label} is no longer in doubt, and kills in the other store have stopped applying.${lifted}`;
    this.listener.problem(new FeaturesError('STORE_MISMATCH', message));
  }
}
