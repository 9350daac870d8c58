import { AsyncLocalStorage } from 'node:async_hooks';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { configFile, loadFile, loadObject, type ConfigFile } from '../config/load';
import type { Config, ReadOptions } from '../config/read-config';
import { isPromise } from '../rules/callbacks';
import type { Context } from '../rules/context';
import { FilterRegistry } from '../rules/registry';
import { aFunction, checkArgument, invalidArgument, isObject } from '../support/arguments';
import { FeaturesError, formatProblem, messageOf } from '../support/errors';
import { joinWords, quote } from '../support/words';
import { Events } from './events';
import { LazyFeatureSet } from './feature-set';
import { gate, keyed } from './gate';
import { Snapshot } from './snapshot';
import { unwrapSet } from './template-view';
import type { AnyFunction, FeatureEvents, Features, FeatureSet, FeaturesOptions } from './types';
import type { GateOptions, KeyedDecorator, Listener } from './types';
import { fileVersion, watchFile } from './watch';

const ANONYMOUS: Context = Object.freeze({});
const CONTEXT_KEYS = ['user', 'attributes', 'visitorId', 'query', 'ip', 'now', 'previews'];

/** The `Features` that apps get. What that interface leaves out is for this package alone. */
export class Engine implements Features {
  readonly events = new Events();
  readonly strict: boolean;
  /** Costs nothing until `run` or `featureContext` first enters it. */
  readonly ambient = new AsyncLocalStorage<LazyFeatureSet>();
  snapshot: Snapshot;

  readonly #readOptions: ReadOptions;
  readonly #stopWatching: (() => void) | undefined;

  constructor({ config, environment, filters, strict = false, watch = true }: FeaturesOptions) {
    this.strict = strict;
    this.#readOptions = {
      filters: new FilterRegistry(filters),
      environment: environment ?? (process.env.NODE_ENV?.trim() || 'production'),
    };
    if (typeof config !== 'string' && !(config instanceof URL)) {
      this.snapshot = this.#compile(loadObject(config, this.#readOptions));
      return;
    }
    const file = configFile(typeof config === 'string' ? config : fileURLToPath(config));
    const version = fileVersion(file.path);
    this.snapshot = this.#compile(loadFile(file, this.#readOptions));
    if (watch) this.#stopWatching = watchFile(file.path, version, () => this.#reload(file));
  }

  evaluate(context: Context = ANONYMOUS): LazyFeatureSet {
    if (!isObject(context) || context.now !== undefined) checkContext(context);
    if (!('user' in context) && context !== ANONYMOUS) this.#checkIsContext(context);
    return new LazyFeatureSet(this, context);
  }

  /** Anonymous answers for code that could not tell who is asking. `fix` says how it could. */
  evaluateWithoutContext(fix: string): LazyFeatureSet {
    return new LazyFeatureSet(this, ANONYMOUS, {
      personalRead: (name) =>
        this.events.reportOnce('NO_CONTEXT', name, () => {
          const cause = `The flag ${quote(name)} depends on who is asking, and nobody is known`;
          return `${cause}, so it answered as for an anonymous visitor. ${fix}`;
        }),
    });
  }

  on<Event extends keyof FeatureEvents>(event: Event, listener: Listener<Event>): this {
    this.events.on(event, listener);
    return this;
  }

  off<Event extends keyof FeatureEvents>(event: Event, listener: Listener<Event>): this {
    this.events.off(event, listener);
    return this;
  }

  gate(name: string, fn: AnyFunction, options?: GateOptions): AnyFunction {
    return gate(() => this.#currentSet(), name, fn, options);
  }

  keyed(name?: string, options?: GateOptions): KeyedDecorator {
    return keyed(() => this.#currentSet(), name, options);
  }

  run<Result>(context: Context | FeatureSet, fn: () => Result): Result {
    checkArgument('run', 'the second argument', fn, aFunction);
    return this.ambient.run(unwrapSet(context) ?? this.evaluate(context as Context), fn);
  }

  close(): Promise<void> {
    this.#stopWatching?.();
    return Promise.resolve();
  }

  #currentSet(): LazyFeatureSet {
    const fix = 'Mount featureContext() after authentication, or call it in features.run().';
    return this.ambient.getStore() ?? this.evaluateWithoutContext(fix);
  }

  /** A user passed in place of `{ user }` would otherwise be taken for an anonymous visitor. */
  #checkIsContext(context: object): void {
    if (isPromise(context))
      throw invalidArgument('evaluate', 'the context is a promise. Await it.');
    const stray = Object.keys(context).find((key) => !CONTEXT_KEYS.includes(key));
    if (stray === undefined) return;
    this.events.reportOnce('INVALID_ARGUMENT', undefined, () => {
      const fix = `Pass a user as { user }. The keys are ${joinWords(CONTEXT_KEYS, 'and')}.`;
      return `A context has the unknown key ${quote(stray)} and no user, so it is anonymous. ${fix}`;
    });
  }

  #compile(config: Config): Snapshot {
    for (const warning of config.warnings) {
      const problem = new FeaturesError('CONFIG_WARNING', formatProblem(warning));
      // Later, because the app can't listen until createFeatures has returned.
      queueMicrotask(() => this.events.report(problem));
    }
    return new Snapshot(config, this.#readOptions.filters);
  }

  #reload(file: ConfigFile): void {
    const earlier = this.snapshot;
    try {
      this.snapshot = this.#compile(loadFile(file, this.#readOptions));
    } catch (cause) {
      const message = `The last good flags stay in force.\n${messageOf(cause)}`;
      return this.events.report(
        new FeaturesError('RELOAD_FAILED', message, { cause }),
        fileVersion(file.path),
      );
    }
    const names = this.snapshot.namesChangedSince(earlier);
    if (names.length > 0) this.events.emit('change', { names });
  }
}

function checkContext(context: Context): void {
  checkArgument('evaluate', 'the context', context, ['an object, such as { user }', isObject]);
  checkArgument('evaluate', '"now"', context.now, [
    'a valid Date',
    (now) => types.isDate(now) && !Number.isNaN(now.getTime()),
  ]);
}

export function engineOf(caller: string, features: Features): Engine {
  if (features instanceof Engine) return features;
  throw invalidArgument(caller, 'it needs the object that createFeatures() returns.');
}
