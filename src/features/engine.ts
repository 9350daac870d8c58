import { AsyncLocalStorage } from 'node:async_hooks';
import type { Context } from '../rules/context/types';
import { holdingProcess } from '../support/timers';
import { aFunction, checkArgument, invalidArgument } from '../support/arguments';
import { toChange } from './history/change';
import type {
  Change,
  ChangeEntry,
  ChangeOptions,
  HistoryOptions,
  RuleInput,
} from './history/change';
import { Changes } from './history/changes';
import { MisplacedRead } from '../rules/callbacks';
import { Visitor } from '../rules/context/visitor';
import { LazyFeatureSet, unwrapSet, type ReadObserver } from '../evaluation/feature-set';
import type { Host } from '../evaluation/host';
import { FIXES, reportUnloaded } from './overrides/first-load';
import { listedFlag } from './flag-list';
import { gate, keyed } from './gate';
import { SetupChecks } from '../rules/setup/setup-checks';
import { checkContext } from './check-context';
import type { WrittenFlag } from '../config/read/read-config';
import type { FlagDefinition } from '../rules/flag';
import type { FilterRegistry } from '../rules/registry';
import type { StoreLog } from '../stores/sync/store-log';
import { LiveFlags } from './live-flags';
import type { FeatureEvents, FeatureSet, Listener } from '../evaluation/types';
import type { AnyFunction, Features, GateOptions, KeyedDecorator, ListedFlag } from './types';

const ANONYMOUS: Context = Object.freeze({});
/** Our timers hold nothing, and an app that only listens for changes may hold nothing either. */
const listenedTo = new Set<Engine>();

/** How a monitor hears of what it can't see from the set that a request ends with. */
export interface ReadListener {
  /** These answers are about to be forgotten. `request` is the one that they were given to, if any. */
  answered(set: LazyFeatureSet, request?: object): void;
  /** The headers of this request's response, which is private, are about to leave. */
  sendingPrivately(request: object): void;
}

/** What a press of a preview's button came to. */
export type ChoiceKind = 'tried' | 'switchedBack' | 'dismissed';

/** The `Features` that apps get. What that interface leaves out is for this package alone. */
export class Engine extends LiveFlags implements Features, Host {
  readonly checks = new SetupChecks(this.events);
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
  readonly changes = new Changes(this);
  readonly #closers: (() => Promise<void>)[] = [];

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
    const cause = `it depends on who is asking, and nobody is known. ${fix}`;
    const personalRead = (): MisplacedRead => new MisplacedRead('NO_CONTEXT', cause);
    return this.newSet(new Visitor(ANONYMOUS), { personalRead });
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
    return holdingProcess(this.loading ?? Promise.resolve());
  }

  async sync(): Promise<void> {
    if (this.replica && !this.closing) await holdingProcess(this.replica.syncInTime());
  }

  async set(asked: string, rule: RuleInput, options: ChangeOptions = {}): Promise<Change> {
    this.changes.checkCanWrite('set', options);
    const name = this.changes.declared('set', asked);
    const given = this.changes.toOverride(name, rule);
    return this.#write(options, () => this.changes.partialDraft(name, given, options));
  }

  async reset(asked: string, options: ChangeOptions = {}): Promise<Change> {
    this.changes.checkCanWrite('reset', options);
    const name = this.changes.declared('reset', asked);
    return this.#write(options, () => this.changes.draft(name, null, options));
  }

  async revert(id: string, options: ChangeOptions = {}): Promise<Change> {
    this.changes.checkCanWrite('revert', options);
    const { name, before, revision: undoes } = await this.changes.find(id);
    return this.#write(options, () => ({ ...this.changes.draft(name, before, options), undoes }));
  }

  async #write(options: ChangeOptions, draft: () => ChangeEntry): Promise<Change> {
    const [entry] = await this.changes.write(options, () => [draft()]);
    return toChange(entry!);
  }

  async history(options: HistoryOptions = {}): Promise<Change[]> {
    const changes: Change[] = [];
    for await (const entry of this.changes.entries(options)) changes.push(toChange(entry));
    return changes;
  }

  list(): ListedFlag[] {
    return [...this.flags.values()].map((flag) => listedFlag(this, flag));
  }

  close(): Promise<void> {
    listenedTo.delete(this);
    this.stopWatching?.();
    const finish = async (): Promise<void> => {
      if (this.#closers.length > 0) await Promise.all(this.#closers.map((close) => close()));
      await this.replica?.close();
    };
    return (this.closing ??= holdingProcess(finish()));
  }

  /** `res.json({ features })` is an easy slip for `req.features`, and must show nothing of the store. */
  toJSON(): object {
    return {};
  }

  // What the rest of the package may ask, beside what `LiveFlags` answers.

  get filters(): FilterRegistry {
    return this.snapshot.filters;
  }

  /** Those in force. */
  get flags(): ReadonlyMap<string, FlagDefinition> {
    return this.snapshot.definitions.flags;
  }

  get store(): StoreLog | undefined {
    return this.replica;
  }

  /** What a flag would be with this override, or with none for `null`. Throws a `ConfigError`. */
  flagWith(name: string, override: unknown): FlagDefinition | undefined {
    return this.overrides.definitionWith(name, override);
  }

  flagInFile(name: string): FlagDefinition | undefined {
    return this.flagWith(name, null);
  }

  /** The flag in every environment, with no variable filled in. */
  flagAsWritten(name: string): WrittenFlag | undefined {
    return this.overrides.file.written(name);
  }

  noteRequest(): void {
    this.replica?.scheduler.wake();
  }

  beforeClosing(finish: () => Promise<void>): void {
    this.#closers.push(finish);
  }
}

export function engineOf(caller: string, features: Features | Host): Engine {
  if (features instanceof Engine) return features;
  throw invalidArgument(caller, 'it needs the object that createFeatures() returns.');
}
