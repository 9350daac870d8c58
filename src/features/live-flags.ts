import { fileURLToPath } from 'node:url';
import { configFile, loadFile, loadObject, type ConfigFile } from '../config/load';
import type { Config, ReadOptions } from '../config/read/read-config';
import type { Definitions } from '../rules/flag';
import { FilterRegistry } from '../rules/registry';
import { fileVersion } from '../support/poll-file';
import { Replica } from '../stores/sync/replica';
import { driverOf, type Draft } from '../stores/store';
import { FeaturesError, formatProblem, messageOf } from '../support/errors';
import { CHANGE_KIND, type ChangeEntry, type RuleInput } from './history/change';
import { Events } from '../evaluation/events';
import { FileEdits } from './file/file-edits';
import { FIXES, reportUnloaded, withAllOff } from './overrides/first-load';
import { isKill } from './overrides/kills';
import { LoadProblems } from './load-problems';
import { Overrides } from './overrides/overrides';
import { keepPrerequisites } from './overrides/prerequisites';
import { Snapshot } from '../evaluation/snapshot';
import type { FeaturesOptions, Status } from './types';
import { watchFile } from './file/watch';

type Patch = (definitions: Definitions) => Definitions;

/** A blank name counts as not given, since that is what an unset variable in a deploy script makes. */
function namedEnvironment(option: string | undefined): string | undefined {
  const { FEATURES_ENV, NODE_ENV } = process.env;
  return option?.trim() || FEATURES_ENV?.trim() || NODE_ENV?.trim() || undefined;
}

/** Keeps the snapshot up to date with the config file and the store. */
export class LiveFlags {
  readonly events = new Events();
  readonly strict: boolean;
  readonly fileEdits: FileEdits;
  closing: Promise<void> | undefined;
  /** Opened by the command, which may not have the app's environment. */
  readonly isCommand: boolean;
  /** The command only guesses the store's environment, unless it is told. */
  readonly isEnvironmentSure: boolean;
  protected readonly stopWatching: (() => void) | undefined;

  // Private fields, so that logging a `Features` prints neither the store nor the rules.
  #snapshot: Snapshot;
  #overrides: Overrides;
  readonly #replica: Replica | undefined;
  #loading: Promise<void> | undefined;
  readonly #problems = new LoadProblems(this.events);
  readonly #readOptions: ReadOptions;
  readonly #staleWatchers = new Set<() => void>();
  #isFileStale = false;
  #patches: readonly Patch[] = [];
  readonly #waitsForOverrides: boolean;
  readonly #hasNamedEnvironment: boolean;
  #servesRequests = false;
  /** Reloads that the store has not been asked about yet. */
  #recentReloads = 0;

  constructor(options: FeaturesOptions & Pick<ReadOptions, 'variables'> & { isCommand?: boolean }) {
    const { config, environment, filters, watch = true, store, variables } = options;
    const named = namedEnvironment(environment);
    this.#hasNamedEnvironment = named !== undefined;
    this.#readOptions = {
      variables,
      filters: new FilterRegistry(filters),
      environment: named ?? 'production',
    };
    const path = config instanceof URL ? fileURLToPath(config) : config;
    const file = typeof path === 'string' ? configFile(path) : undefined;
    const version = file && fileVersion(file.path);
    this.isCommand = options.isCommand ?? false;
    this.isEnvironmentSure = !this.isCommand || !!environment;
    this.strict = options.strict ?? false;
    this.#waitsForOverrides = options.untilLoaded !== 'file';
    this.fileEdits = new FileEdits(this.environment, (...key) => this.replica?.latest(...key));
    this.#overrides = this.#overridesOn(
      file ? loadFile(file, this.#readOptions) : loadObject(config as object, this.#readOptions),
    );

    const driver = driverOf(store);
    const listener = {
      changed: () => this.#swap(),
      isKill: (change: Draft) => isKill(change.after as RuleInput, this.overrides.filters),
      turnsOff: (change: Draft) => this.overrides.turnsOff(change as ChangeEntry),
      notes: () => this.#notes(),
      settled: () => this.#settled(),
      problem: this.#problems.record,
    };
    const { isCommand } = this;
    const opener = { isCommand, environment: isCommand ? undefined : named };
    this.#replica = driver && new Replica(driver, listener, opener);
    this.#snapshot = this.#compile(undefined);
    this.#loading = this.replica?.start().then(() => {
      this.#loading = undefined;
      this.#reportOverrides();
      if (this.snapshot.definitions.isUnloaded) reportUnloaded(this.events, FIXES.failed);
    });
    if (file && watch) this.stopWatching = watchFile(file.path, version!, () => this.#reload(file));
  }

  get snapshot(): Snapshot {
    return this.#snapshot;
  }

  get overrides(): Overrides {
    return this.#overrides;
  }

  get replica(): Replica | undefined {
    return this.#replica;
  }

  /** Set until the store's first load has ended, well or not. */
  get loading(): Promise<void> | undefined {
    return this.#loading;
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

  /** A job or a script may have a file that was never deployed, so only a server tells of edits. */
  serveRequests(): void {
    this.#servesRequests = true;
    if (this.#notes().length > 0 && !this.closing) void this.replica!.sync();
  }

  /** For tests. Returns a function that lifts this patch again, whatever has been added since. */
  patch(patch: Patch): () => void {
    const use = (patches: readonly Patch[]): void => {
      this.#patches = patches;
      this.#snapshot = this.#compile(this.snapshot);
    };
    use([...this.#patches, patch]);
    return () => use(this.#patches.filter((each) => each !== patch));
  }

  status(): Status {
    const { replica } = this;
    const source = replica?.reconciler.source ?? 'file';
    const isStoreStale = replica && (source !== 'store' || !!replica.failure);
    return {
      source: source === 'none' && !this.#waitsForOverrides ? 'file' : source,
      lastSync: replica?.reconciler.lastSync?.toISOString() ?? null,
      stale: this.#isFileStale || !!isStoreStale,
      lastProblem: this.#problems.last && { ...this.#problems.last },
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

  #checkStaleness(): void {
    this.#staleWatchers.forEach((check) => check());
  }

  #settled(): void {
    if (!this.replica!.failure && this.#recentReloads === 0)
      this.fileEdits.storeAnswered(() => this.#storedOverrides);
    this.#checkStaleness();
  }

  #overridesOn(config: Config): Overrides {
    for (const warning of config.warnings) {
      this.#problems.report(new FeaturesError('CONFIG_WARNING', formatProblem(warning)));
    }
    this.fileEdits.fileLoaded(config);
    return new Overrides(config, this.#readOptions.filters);
  }

  get #storedOverrides(): ChangeEntry[] {
    const changes = (this.replica?.allLatest(CHANGE_KIND) ?? []) as Draft[] as ChangeEntry[];
    return changes.filter(({ after }) => after !== null);
  }

  #notes(): Draft[] {
    // An app that names no environment, as on a laptop, is not the one that named the store's.
    if (!this.#servesRequests || (!this.#hasNamedEnvironment && this.replica?.owner)) return [];
    return this.#storedOverrides.flatMap((change) => this.fileEdits.noteFor(change) ?? []);
  }

  /** Waits for the first load, since a backup's override may have been reset in the store. */
  #reportOverrides(): void {
    const { definitions } = this.snapshot;
    if (this.loading || definitions.isUnloaded) return;
    this.#problems.reportOverrides(definitions, this.#storedOverrides, this.isCommand);
  }

  #compile(earlier: Snapshot | undefined): Snapshot {
    const changes = this.#storedOverrides;
    const edits = new Map(changes.map((change) => [change.name, this.fileEdits.find(change)]));
    let definitions = this.overrides.apply(changes, edits);
    for (const change of changes) keepPrerequisites(definitions, change, this.overrides);
    if (this.status().source === 'none') definitions = withAllOff(definitions);
    definitions = { ...definitions, whyIgnored: this.replica?.foreignOwner?.message };
    const patched = this.#patches.reduce((result, patch) => patch(result), definitions);
    return new Snapshot(patched, this.#readOptions.filters, earlier);
  }

  #swap(): void {
    const earlier = this.snapshot;
    this.#snapshot = this.#compile(earlier);
    this.#reportOverrides();
    const names = this.snapshot.namesChangedSince(earlier);
    if (names.length > 0) this.events.emit('change', { names });
  }

  /** To learn which overrides are older than the file, and to tell the store of edits under them. */
  #askStoreAgain(): void {
    if (!this.replica) return;
    this.#recentReloads++;
    void this.replica.sync().then(() => {
      this.#recentReloads--;
      this.#settled();
    });
  }

  #reload(file: ConfigFile): void {
    try {
      this.#overrides = this.#overridesOn(loadFile(file, this.#readOptions));
      this.#isFileStale = false;
      this.#swap();
      this.#askStoreAgain();
    } catch (cause) {
      this.#isFileStale = true;
      const message = `The last good flags stay in force.\n${messageOf(cause)}`;
      const problem = new FeaturesError('RELOAD_FAILED', message, { cause });
      this.#problems.record(problem, fileVersion(file.path));
    }
    this.#checkStaleness();
  }
}
