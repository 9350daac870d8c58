import { AsyncLocalStorage } from 'node:async_hooks';
import type { Context } from '../rules/context/types';
import { holdingProcess } from '../support/timers';
import { aFunction, checkArgument, invalidArgument } from '../support/arguments';
import type { Change, ChangeOptions, HistoryOptions, RuleInput } from './history/change';
import { Changes } from './history/changes';
import { Events } from '../evaluation/events';
import type { Snapshot } from '../evaluation/snapshot';
import { Visitor } from '../rules/context/visitor';
import { LazyFeatureSet, unwrapSet, type ReadObserver } from '../evaluation/feature-set';
import type { Host } from '../evaluation/host';
import { FIXES, reportUnloaded } from './overrides/first-load';
import { listedFlag } from './flag-list';
import { gate, keyed } from './gate';
import { SetupChecks } from '../rules/setup/setup-checks';
import { checkContext, nobodyKnown } from './check-context';
import type { WrittenFlag } from '../config/read/read-config';
import type { FlagDefinition } from '../rules/flag';
import type { FilterRegistry } from '../rules/registry';
import type { StoreLog } from '../stores/sync/store-log';
import type { ChangeEntry } from './history/change';
import type { ChoiceKind, ReadListener } from './monitor-listeners';
import { LiveFlags, type Patch } from './live-flags';
import type { FeatureEvents, FeatureSet, Listener } from '../evaluation/types';
import type { AnyFunction, Features, FeaturesOptions } from './types';
import type { GateOptions, KeyedDecorator, ListedFlag, Status } from './types';

const ANONYMOUS: Context = Object.freeze({});
/** Our timers hold nothing, and an app that only listens for changes may hold nothing either. */
const listenedTo = new Set<Engine>();

export type { ChoiceKind, ReadListener };

/** The `Features` that apps get. What that interface leaves out is for this package alone. */
export class Engine implements Features, Host {
  readonly events = new Events();
  readonly checks = new SetupChecks(this.events.reportOnce.bind(this.events));
  readonly strict: boolean;
  /** Costs nothing until `run` or `featureContext` first enters it. */
  readonly ambient = new AsyncLocalStorage<LazyFeatureSet>();
  /** The first Nunjucks environments to get the helpers, one of which may have the app's layout. */
  readonly environments: object[] = [];
  /** The middleware's `basePath`, if that is text, and `previewPath`, for links made outside a request. */
  basePath = '';
  previewPath: string | undefined;
  readonly readListeners: ReadListener[] = [];
  /** How a monitor hears that a visitor has changed a preview choice. */
  readonly choiceListeners = new Set<(name: string, kind: ChoiceKind) => void>();
  readonly changes: Changes;
  /** The command only guesses the store's environment, unless it is told. */
  readonly isEnvironmentSure: boolean;
  readonly #live: LiveFlags;

  constructor(options: FeaturesOptions & { isCommand?: boolean }) {
    this.isEnvironmentSure = !options.isCommand || !!options.environment;
    this.strict = options.strict ?? false;
    this.#live = new LiveFlags(options, this.events);
    this.changes = new Changes(this.#live);
  }

  evaluate(context: Context = ANONYMOUS): LazyFeatureSet {
    if (context === ANONYMOUS && this.ambient.getStore()) {
      const fix = 'Write features.current() for this request, or evaluate({}) for nobody.';
      return this.evaluateWithoutContext(fix);
    }
    checkContext(context);
    return this.newSet(new Visitor(context, this.checks));
  }

  /** For code that may not have waited for the store. */
  newSet(visitor: Visitor, observer?: ReadObserver): LazyFeatureSet {
    this.reportEarlyRead(FIXES.early);
    return new LazyFeatureSet(this, visitor, observer);
  }

  /** A load that has failed has been reported, and there is nothing left to wait for. */
  reportEarlyRead(fix: string): void {
    if (this.loading && this.snapshot.definitions.isUnloaded) reportUnloaded(this.events, fix);
  }

  current(): LazyFeatureSet {
    const fix = 'Mount featureContext() after authentication, or call it in features.run().';
    return this.ambient.getStore() ?? this.evaluateWithoutContext(fix);
  }

  /** For code that could not tell who is asking, so personal flags are off. `fix` says how it could. */
  evaluateWithoutContext(fix: string): LazyFeatureSet {
    return this.newSet(new Visitor(ANONYMOUS), nobodyKnown(fix));
  }

  noteAnswers(set: LazyFeatureSet, request?: object): void {
    for (const listener of this.readListeners) listener.answered(set, request);
  }

  on<Event extends keyof FeatureEvents>(event: Event, listener: Listener<Event>): this {
    this.events.on(event, listener);
    if (event === 'change' || event === 'rollout') listenedTo.add(this);
    return this;
  }

  off<Event extends keyof FeatureEvents>(event: Event, listener: Listener<Event>): this {
    this.events.off(event, listener);
    return this;
  }

  gate(name: string, fn: AnyFunction, options?: GateOptions): AnyFunction {
    return gate(() => this.current(), name, fn, options);
  }

  keyed(name?: string, options?: GateOptions): KeyedDecorator {
    return keyed(() => this.current(), name, options);
  }

  run<Result>(context: Context | FeatureSet, fn: () => Result): Result {
    checkArgument('run', 'the second argument', fn, aFunction);
    return this.ambient.run(unwrapSet(context) ?? this.evaluate(context as Context), fn);
  }

  ready(): Promise<void> {
    return holdingProcess(this.#live.loading ?? Promise.resolve());
  }

  sync(): Promise<void> {
    return this.#live.sync();
  }

  set(name: string, rule: RuleInput, options?: ChangeOptions): Promise<Change> {
    return this.changes.set(name, rule, options);
  }

  reset(name: string, options?: ChangeOptions): Promise<Change> {
    return this.changes.reset(name, options);
  }

  revert(id: string, options?: ChangeOptions): Promise<Change> {
    return this.changes.revert(id, options);
  }

  history(options?: HistoryOptions): Promise<Change[]> {
    return this.changes.history(options);
  }

  list(): ListedFlag[] {
    return [...this.flags.values()].map((flag) => listedFlag(this, flag));
  }

  status(): Status {
    return this.#live.status();
  }

  close(): Promise<void> {
    listenedTo.delete(this);
    return this.#live.close();
  }

  /** `res.json({ features })` is an easy slip for `req.features`, and must show nothing of the store. */
  toJSON(): object {
    return {};
  }

  // What the rest of the package may ask.

  get environment(): string {
    return this.#live.environment;
  }

  get snapshot(): Snapshot {
    return this.#live.snapshot;
  }

  get filters(): FilterRegistry {
    return this.snapshot.filters;
  }

  /** Those in force. */
  get flags(): ReadonlyMap<string, FlagDefinition> {
    return this.snapshot.definitions.flags;
  }

  get store(): StoreLog | undefined {
    return this.#live.replica;
  }

  /** Set until the store's first load has ended, well or not. */
  get loading(): Promise<void> | undefined {
    return this.#live.loading;
  }

  /** What a flag would be with this override, or with none for `null`. Throws a `ConfigError`. */
  flagWith(name: string, override: unknown): FlagDefinition | undefined {
    return this.#live.overrides.definitionWith(name, override);
  }

  flagInFile(name: string): FlagDefinition | undefined {
    return this.flagWith(name, null);
  }

  /** The flag in every environment, with no variable filled in. */
  flagAsWritten(name: string): WrittenFlag | undefined {
    return this.#live.overrides.file.written(name);
  }

  lastChange(name: string): ChangeEntry | undefined {
    return this.#live.lastChange(name);
  }

  revisionOf(name: string): number {
    return this.#live.revisionOf(name);
  }

  serveRequests(): void {
    this.#live.serveRequests();
  }

  noteRequest(): void {
    this.#live.replica?.scheduler.wake();
  }

  watchStaleness(listener: (isStale: boolean) => void): () => void {
    return this.#live.watchStaleness(listener);
  }

  patch(patch: Patch): () => void {
    return this.#live.patch(patch);
  }

  beforeClosing(finish: () => Promise<void>): void {
    this.#live.closers.push(finish);
  }
}

export function engineOf(caller: string, features: Features | Host): Engine {
  if (features instanceof Engine) return features;
  throw invalidArgument(caller, 'it needs the object that createFeatures() returns.');
}
