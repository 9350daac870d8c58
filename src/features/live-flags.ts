import { fileURLToPath } from 'node:url';
import { configFile, loadFile, loadObject, type ConfigFile } from '../config/load';
import type { Config, ReadOptions } from '../config/read/read-config';
import type { Definitions } from '../rules/flag';
import { FilterRegistry } from '../rules/registry';
import { fileVersion } from '../support/poll-file';
import { movesVariantAtSignIn, SIGN_IN_MOVES_VARIANT } from '../rules/setup/variant-ids';
import { holdingProcess } from '../support/timers';
import { Replica } from '../stores/sync/replica';
import { driverOf, type Draft, type Entry } from '../stores/store';
import { FeaturesError, formatProblem, messageOf } from '../support/errors';
import { quote } from '../support/words';
import { CHANGE_KIND, type ChangeEntry } from './change';
import type { Events } from '../evaluation/events';
import { hiddenEditInWords, HiddenEdits } from './hidden-edits';
import { isKill, killsLiftedByLocks } from './kills';
import { Overrides } from './overrides';
import { keepPrerequisites } from './prerequisites';
import { Snapshot } from '../evaluation/snapshot';
import type { FeaturesOptions, Status } from './types';
import { watchFile } from './watch';

export type Patch = (definitions: Definitions) => Definitions;

/** A blank name counts as not given, since that is what an unset variable in a deploy script makes. */
function environmentName(option: string | undefined): string {
  const { FEATURES_ENV, NODE_ENV } = process.env;
  return option?.trim() || FEATURES_ENV?.trim() || NODE_ENV?.trim() || 'production';
}

/** Keeps the snapshot up to date with the config file and the store. */
export class LiveFlags {
  snapshot: Snapshot;
  overrides: Overrides;
  readonly hiddenEdits: HiddenEdits;
  readonly replica: Replica | undefined;
  /** Set until the store's first load has ended, well or not. */
  loading: Promise<void> | undefined;
  closing: Promise<void> | undefined;
  /** The command, which may not have the app's environment. */
  readonly isGuest: boolean;
  /** What must finish before the store is closed. */
  readonly closers: (() => Promise<void>)[] = [];

  readonly #readOptions: ReadOptions;
  readonly #stopWatching: (() => void) | undefined;
  readonly #staleWatchers = new Set<() => void>();
  #lastProblem: Status['lastProblem'] = null;
  #isFileStale = false;
  #patches: readonly Patch[] = [];

  constructor(
    options: FeaturesOptions & Pick<ReadOptions, 'variables'> & { isGuest?: boolean },
    private readonly events: Events,
  ) {
    const { config, environment, filters, watch = true, store, variables } = options;
    this.#readOptions = {
      variables,
      filters: new FilterRegistry(filters),
      environment: environmentName(environment),
    };
    const path = config instanceof URL ? fileURLToPath(config) : config;
    const file = typeof path === 'string' ? configFile(path) : undefined;
    const version = file && fileVersion(file.path);
    this.isGuest = options.isGuest ?? false;
    this.overrides = this.#overridesOn(
      file ? loadFile(file, this.#readOptions) : loadObject(config as object, this.#readOptions),
    );
    this.hiddenEdits = new HiddenEdits(this, !this.isGuest || !!environment);

    const driver = driverOf(store);
    const listener = {
      changed: () => this.#swap(),
      isKill: (change: Entry) => isKill(this.overrides, change),
      settled: this.#checkStaleness,
      problem: this.#report,
    };
    this.replica = driver && new Replica(driver, listener, options.isGuest);
    this.snapshot = this.#compile(undefined);
    this.loading = this.replica?.start().then(() => {
      this.loading = undefined;
      this.#reportConflicts();
    });
    if (file && watch)
      this.#stopWatching = watchFile(file.path, version!, () => this.#reload(file));
  }

  get environment(): string {
    return this.#readOptions.environment!;
  }

  lastChange(name: string): ChangeEntry | undefined {
    return this.replica?.latest(CHANGE_KIND, name) as ChangeEntry | undefined;
  }

  revisionOf(name: string): number {
    return this.lastChange(name)?.revision ?? 0;
  }

  /** For tests. Returns a function that lifts this patch again, whatever has been added since. */
  patch(patch: Patch): () => void {
    const use = (patches: readonly Patch[]): void => {
      this.#patches = patches;
      this.snapshot = this.#compile(this.snapshot);
    };
    use([...this.#patches, patch]);
    return () => use(this.#patches.filter((each) => each !== patch));
  }

  status(): Status {
    const { replica } = this;
    const isStoreStale = replica && (replica.reconciler.source !== 'store' || !!replica.failure);
    return {
      source: replica?.reconciler.source ?? 'file',
      lastSync: replica?.reconciler.lastSync?.toISOString() ?? null,
      stale: this.#isFileStale || !!isStoreStale,
      lastProblem: this.#lastProblem && { ...this.#lastProblem },
    };
  }

  /** Calls `listener` when the flags go stale or recover, and at once if they are stale already. */
  watchStaleness(listener: (isStale: boolean) => void): () => void {
    let wasStale = false;
    const check = (): void => {
      if (this.status().stale === wasStale) return;
      wasStale = !wasStale;
      listener(wasStale);
    };
    this.#staleWatchers.add(check);
    check();
    return () => this.#staleWatchers.delete(check);
  }

  async sync(): Promise<void> {
    if (this.replica && !this.closing) await holdingProcess(this.replica.syncInTime());
  }

  close(): Promise<void> {
    this.#stopWatching?.();
    this.replica?.beginClosing();
    const finish = async (): Promise<void> => {
      if (this.closers.length > 0) await Promise.all(this.closers.map((close) => close()));
      await this.replica?.close();
    };
    return (this.closing ??= holdingProcess(finish()));
  }

  readonly #checkStaleness = (): void => this.#staleWatchers.forEach((check) => check());

  readonly #report = (problem: FeaturesError, cause = problem.message): void => {
    const { code, message } = problem;
    this.#lastProblem = { code, message, time: new Date().toISOString() };
    this.#reportSoon(problem, cause);
  };

  /** The app can't listen until createFeatures returns. Jest fakes `queueMicrotask`, so not that. */
  #reportSoon(problem: FeaturesError, cause?: string): void {
    void Promise.resolve().then(() => this.events.report(problem, cause));
  }

  #overridesOn(config: Config): Overrides {
    for (const warning of config.warnings) {
      this.#reportSoon(new FeaturesError('CONFIG_WARNING', formatProblem(warning)));
    }
    return new Overrides(config, this.#readOptions.filters, this.#report);
  }

  get #latestChanges(): ChangeEntry[] {
    return (this.replica?.allLatest(CHANGE_KIND) ?? []) as Draft[] as ChangeEntry[];
  }

  /** Not during the first load, since a backup's override may have been reset. The command asks. */
  #reportConflicts(): void {
    if (this.loading || this.isGuest) return;
    for (const edit of this.hiddenEdits.findNew(this.#latestChanges)) {
      const { name: flag, cause } = edit;
      const message = `The flag ${quote(flag)} ${hiddenEditInWords(edit)}`;
      const problem = new FeaturesError('OVERRIDE_HIDES_FILE', message, { flag });
      this.#reportSoon(problem, `${flag} ${cause}`);
    }
    for (const { name } of this.#latestChanges) this.#checkVariantIds(name);
    for (const { id, name: flag } of killsLiftedByLocks(this.overrides, this.#latestChanges)) {
      const message = `The flag ${quote(flag)} was turned off, but it is locked, so the config file's rule for ${quote(this.environment)} has turned it back on. Look under "environments" too. If that is meant, reset the flag.`;
      this.events.reportOnce('CONFIG_WARNING', flag, () => message, id);
    }
  }

  /** The file's own are among its warnings. */
  #checkVariantIds(name: string): void {
    const { file, filters } = this.overrides;
    const flag = this.snapshot.definitions.flags.get(name);
    if (!flag || !movesVariantAtSignIn(flag, filters)) return;
    if (movesVariantAtSignIn(file.flags.get(name)!, filters)) return;
    this.events.reportOnce(
      'CONFIG_WARNING',
      name,
      () => `In flag ${quote(name)}: ${SIGN_IN_MOVES_VARIANT}`,
    );
  }

  #compile(earlier: Snapshot | undefined): Snapshot {
    const changes = this.#latestChanges;
    const definitions = this.overrides.apply(changes);
    for (const change of changes) keepPrerequisites(definitions, change, this.overrides);
    const patched = this.#patches.reduce((result, patch) => patch(result), definitions);
    return new Snapshot(patched, this.#readOptions.filters, earlier);
  }

  #swap(): void {
    const earlier = this.snapshot;
    this.snapshot = this.#compile(earlier);
    this.#reportConflicts();
    const names = this.snapshot.namesChangedSince(earlier);
    if (names.length > 0) this.events.emit('change', { names });
  }

  #reload(file: ConfigFile): void {
    try {
      this.overrides = this.#overridesOn(loadFile(file, this.#readOptions));
      this.#isFileStale = false;
      this.#swap();
    } catch (cause) {
      this.#isFileStale = true;
      const message = `The last good flags stay in force.\n${messageOf(cause)}`;
      this.#report(new FeaturesError('RELOAD_FAILED', message, { cause }), fileVersion(file.path));
    }
    this.#checkStaleness();
  }
}
