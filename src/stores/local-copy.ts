import { performance } from 'node:perf_hooks';
import { FeaturesError } from '../support/errors';
import { joinWords, quote } from '../support/words';
import { Backup } from './backup';
import { IDENTITY_KIND, recognize, shareIdentity, type Finding } from './identity';
import { Ledger } from './ledger';
import type { Entry, Update } from './store';
import type { TimedConnection } from './timed-connection';

const FILE_TIME_SLACK_MS = 1000;

export interface CopyListener {
  changed: () => void;
  problem: (problem: FeaturesError) => void;
}

/** Returns a function for the ms since `time`. Either clock can stand still or be put back. */
function stopwatch(time = Date.now()): () => number {
  const start = performance.now() - (Date.now() - time);
  return () => Math.max(Date.now() - time, performance.now() - start);
}

function namesOf(entries: readonly Entry[]): string {
  const names = entries.filter(({ kind }) => kind !== IDENTITY_KIND).map(({ name }) => quote(name));
  return names.length > 0 ? joinWords(names, 'and', 10) : '';
}

/** What a process knows of one store, in memory and in its backup. It takes in no other store. */
export class LocalCopy {
  ledger = new Ledger();
  source: 'store' | 'backup' | 'file' = 'file';
  lastSync: Date | undefined;

  readonly #backup: Backup | undefined;
  /** The backup was made at another address: good enough until this one answers. */
  #isBorrowed = false;
  #needsBackup = true;
  #sinceLastSeen = stopwatch();

  /** Loads what it can at once, so that even the first answers respect a kill switch. */
  constructor(
    private readonly store: TimedConnection,
    backupPath: string | undefined,
    private readonly listener: CopyListener,
  ) {
    this.#backup = backupPath ? new Backup(backupPath, listener.problem) : undefined;
    const saved = this.#backup?.loadFor(store.label);
    if (saved) {
      this.ledger.remember(saved.entries);
      this.#isBorrowed = saved.origin !== store.label;
      this.#sinceLastSeen = stopwatch(saved.time);
      this.source = 'backup';
    }
    try {
      const update = store.driverConnection.peek?.();
      if (update) this.#accept(update);
    } catch {
      // The first load meets the same thing, and reports it if it is a problem.
    }
  }

  get entries(): Entry[] {
    return [...this.ledger.latest.values()];
  }

  async catchUp(mayCreate: boolean): Promise<void> {
    const sinceAsked = stopwatch();
    const update = await this.store.read(this.ledger.head, mayCreate);
    const finding = await this.#recognize(update);
    if (finding === 'other') throw this.#mismatch(update);
    if (finding !== 'replaced') this.take(update);
    else await this.#startAfresh(update.isWhole ? update : await this.store.read(undefined, false));
    // An emptied store is not a sight of ours, and whoever refills it may have begun already.
    if (this.ledger.head !== '' || this.ledger.lost.length === 0) this.#sinceLastSeen = sinceAsked;
    this.#isBorrowed = false;
  }

  take(update: Update): void {
    const hadLosses = this.ledger.lost.length > 0;
    if (this.#accept(update)) this.listener.changed();
    const names = !hadLosses && namesOf(this.ledger.lost);
    if (!names) return;
    const message = `${this.store.label} has lost changes to ${names}. They stay in force, and are being written back.`;
    this.listener.problem(new FeaturesError('STORE_LOST_DATA', message));
  }

  async backUp(): Promise<void> {
    if (!this.#backup || !this.#needsBackup || this.source !== 'store') return;
    const state = { origin: this.store.label, entries: this.entries };
    this.#needsBackup = !(await this.#backup.save(state));
  }

  #accept(update: Update): boolean {
    this.source = 'store';
    this.lastSync = new Date();
    const hasChanged = this.ledger.apply(update);
    this.#needsBackup ||= hasChanged;
    return hasChanged;
  }

  async #recognize({ entries, isWhole }: Update): Promise<Finding> {
    if (!isWhole && !entries.some(({ kind }) => kind === IDENTITY_KIND)) return 'same';
    const known = this.entries;
    const found = isWhole ? entries : [...known, ...entries];
    if (known.length === 0 || shareIdentity(known, found)) return 'same';
    if (this.#isBorrowed) return 'replaced';
    if (found.length === 0) return 'same';

    const isBackup = this.source === 'backup';
    let lastSeen = Math.floor((await this.store.now()) - this.#sinceLastSeen());
    // A file's time is rough, and changes when it is copied. An entry's is exact, if its clock was right.
    const lastChange = known.reduce((time, { decided }) => Math.max(time, decided), 0);
    if (isBackup && lastChange < lastSeen + FILE_TIME_SLACK_MS) lastSeen = lastChange + 1;
    const finding = await recognize(this.store, { known, lastSeen, isBackup }, found);
    if (finding === 'refilled') this.ledger.backdateTo(lastSeen);
    return finding;
  }

  /** Forgets the store that we knew, and follows the one that is there. */
  async #startAfresh(update: Update): Promise<void> {
    const stored = new Set(update.entries.map(({ id }) => id));
    const dropped = namesOf(this.entries.filter(({ id }) => !stored.has(id)));
    await this.#backup?.setAsideIfHolding(this.entries);
    this.ledger = new Ledger();
    this.#needsBackup = true;
    this.#accept(update);
    this.listener.changed();

    const { label } = this.store;
    if (!this.#isBorrowed) {
      const loss = dropped && `, and the earlier store's changes to ${dropped} no longer do`;
      const message = `${label} now holds another store. Its overrides apply from now on${loss}.`;
      this.listener.problem(new FeaturesError('STORE_MISMATCH', message));
    } else if (dropped) {
      const message = `The backup ${this.#backup!.path} was not made for ${label}, so its changes to ${dropped} no longer apply.`;
      this.listener.problem(new FeaturesError('BACKUP_FAILED', message));
    }
  }

  #mismatch({ entries }: Update): FeaturesError {
    const stored = new Set(entries.map(({ id }) => id));
    const lacking = namesOf(this.entries.filter(({ id }) => !stored.has(id)));
    const steps = [
      lacking && `check that it has the right rule for ${lacking}`,
      this.#backup && `stop the process, delete ${this.#backup.path}`,
      'start the process again',
    ];
    const message = [
      `${this.store.label} is not the store that this process knows.`,
      'The known overrides stay in force, and nothing is taken from it or written to it.',
      `Check where the address leads. If the new store is the right one: ${steps.filter(Boolean).join(', ')}.`,
    ];
    return new FeaturesError('STORE_MISMATCH', message.join(' '));
  }
}
