import type { FeatureEvents, FeatureName, FeatureSet, Listener } from '../evaluation/types';
import type { Context, CustomFilters } from '../rules/context/types';
import type { Store } from '../stores/store';
import type { ErrorCode } from '../support/errors';
import type { Change, ChangeOptions, HistoryOptions, RuleInput } from './history/change';

export interface FeaturesOptions {
  /** The path of a YAML or JSON file, or the same content as an object. */
  config: string | URL | object;
  /** Which entry of `environments` applies. Default: `FEATURES_ENV`, `NODE_ENV` or `production`. */
  environment?: string;
  /** The app's own filters, by the name that rules call them. */
  filters?: CustomFilters;
  /** Throw when asked for an unknown flag. Otherwise it is off, and reported once. */
  strict?: boolean;
  /** Reload the file when it changes. Default: `true`. */
  watch?: boolean;
  /** Where to keep overrides, so that flags can be changed while the app runs. */
  store?: Store;
  /** Until the store or its backup has supplied the overrides, flags are `off`, or as the `file` says. */
  untilLoaded?: 'off' | 'file';
}

export interface Status {
  /** Where the overrides came from. With `none` flags are off, and with `file` the file decides. */
  source: 'store' | 'backup' | 'file' | 'none';
  /** When the store last answered, as an ISO 8601 time. */
  lastSync: string | null;
  /** The store can't be read, or the config file's latest edit was refused. */
  stale: boolean;
  /** The latest problem with the store, the backup or a reload. It stays after a recovery. */
  lastProblem: { code: ErrorCode; message: string; time: string } | null;
}

export interface ListedFlag {
  name: string;
  /** Where the rule in force comes from. */
  source: 'file' | 'environment' | 'override';
  revision: number;
  /** An override has turned it off for everyone. */
  killed: boolean;
  /** Who has it, for people. Its wording may change. */
  summary: string;
}

// Function types are matched by their arguments, and only `any` fits them all.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type AnyFunction = (this: any, ...args: any[]) => any;

export interface GateOptions<Fn extends AnyFunction = AnyFunction> {
  /** What a call does while the flag is off. Default: throw `FeatureDisabledError`. */
  otherwise?: 'skip' | Fn;
}

/** Works as a standard decorator, and under `experimentalDecorators`. */
export interface KeyedDecorator {
  <Method extends AnyFunction>(method: Method, context: ClassMethodDecoratorContext): Method;
  (target: object, key: string | symbol, descriptor: PropertyDescriptor): PropertyDescriptor;
}

/** An app's flags. */
export interface Features {
  /** The answers for one visitor. */
  evaluate(context?: Context): FeatureSet;

  /** The answers for the request that `featureContext` knows, or for the enclosing `run`. */
  current(): FeatureSet;

  on<Event extends keyof FeatureEvents>(event: Event, listener: Listener<Event>): this;
  off<Event extends keyof FeatureEvents>(event: Event, listener: Listener<Event>): this;

  /**
   * Wraps a function so that it runs only while the flag is on.
   * @example const notify = features.gate('digest', sendDigest, { otherwise: 'skip' });
   */
  gate<Fn extends AnyFunction>(
    name: FeatureName,
    fn: Fn,
    options: { otherwise: 'skip' },
  ): (this: ThisParameterType<Fn>, ...args: Parameters<Fn>) => Skippable<ReturnType<Fn>>;
  gate<Fn extends AnyFunction>(
    name: FeatureName,
    fn: Fn,
    options?: GateOptions<(this: ThisParameterType<Fn>, ...args: Parameters<Fn>) => ReturnType<Fn>>,
  ): Fn;

  /** `gate` as a method decorator. The flag's name defaults to the method's. */
  keyed(name?: FeatureName, options?: GateOptions): KeyedDecorator;

  /** Runs `fn` so that gated functions inside it, at any depth, answer for `context`. */
  run<Result>(context: Context | FeatureSet, fn: () => Result): Result;

  /** Resolves once the store's first load has ended, within a few seconds. It never rejects. */
  ready(): Promise<void>;

  /**
   * Catches up with the store now, for hosts that freeze a process between requests. It resolves
   * within a few seconds and never rejects; `status()` tells how it went.
   */
  sync(): Promise<void>;

  /**
   * Overrides the rule and the fields that it names. Once it resolves, the change is durable and in
   * force in this process.
   * @example await features.set('lists', 'disabled', { author: 'ann', comment: 'Slow queries' });
   */
  set(name: FeatureName, rule: RuleInput, options?: ChangeOptions): Promise<Change>;

  /** Removes a flag's override, so that the file decides again. */
  reset(name: FeatureName, options?: ChangeOptions): Promise<Change>;

  /** Makes a new change that puts back what the flag had before the change with this id. */
  revert(id: string, options?: ChangeOptions): Promise<Change>;

  /** Changes, newest first. */
  history(options?: HistoryOptions): Promise<Change[]>;

  /** Every flag, in the order of the config. */
  list(): ListedFlag[];

  status(): Status;

  /** Finishes pending writes, then stops watching. The flags go on answering as they stand. */
  close(): Promise<void>;
}

type Skippable<Result> =
  Result extends Promise<infer Value> ? Promise<Value | undefined> | undefined : Result | undefined;
