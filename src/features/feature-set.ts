import { inspect } from 'node:util';
import type { Context } from '../rules/context';
import { ContextView } from '../rules/context-view';
import { describeUnknownFlag, FLAG_NAME_RULES, isFlagName, type CompiledFlag } from '../rules/flag';
import { Subject } from '../rules/subject';
import type { Variant } from '../rules/variants';
import { aFunction, checkArgument } from '../support/arguments';
import { FeaturesError } from '../support/errors';
import { quote } from '../support/words';
import type { Engine } from './engine';
import { Evaluation, problemFrom } from './evaluation';
import { Outcome } from './outcomes';
import { reasonFor } from './reason';
import type { Explanation, FeatureSet } from './types';

/** Told when an answer that depends on who is asking is handed out. */
export interface ReadObserver {
  personalRead(name: string): void;
  refreshed?(set: LazyFeatureSet, latest: boolean): void;
}

const aFlagName = [`a flag's name (${FLAG_NAME_RULES})`, isFlagName] as const;

/** The `FeatureSet` that apps get: names in, answers out, and word to whoever must know. */
export class LazyFeatureSet implements FeatureSet {
  readonly #engine: Engine;
  readonly #observer: ReadObserver | undefined;
  #evaluation: Evaluation;
  #undeclaredReads: Set<string> | undefined;
  #announced: Set<string> | undefined;

  constructor(engine: Engine, context: Context, observer?: ReadObserver) {
    this.#engine = engine;
    this.#observer = observer;
    const subject = new Subject(context, engine.checks);
    this.#evaluation = new Evaluation(engine.live.snapshot, subject, engine.events);
  }

  get engine(): Engine {
    return this.#engine;
  }

  get evaluation(): Evaluation {
    return this.#evaluation;
  }

  has(name: string): boolean {
    const evaluation = this.#evaluation;
    const flag = typeof name === 'string' ? evaluation.snapshot.byName[name] : undefined;
    if (flag === undefined || evaluation.hasAdditions || this.#engine.events.wantsEvaluations) {
      return this.outcome(name) === Outcome.On;
    }
    // The same as `outcome` for the usual read, and short enough to be inlined.
    if (flag.personal) this.#observer?.personalRead(name);
    return evaluation.outcome(flag) === Outcome.On;
  }

  /** `has`, keeping apart a plain no and a flag in doubt. */
  outcome(name: string): Outcome {
    const outcome = this.#quietOutcome(name);
    if (this.#engine.events.wantsEvaluations) this.#announce(name, outcome);
    return outcome;
  }

  variant(name: string): string | undefined {
    return this.has(name) ? this.#variant(name)?.name : undefined;
  }

  value<T>(name: string, fallback: T): T {
    const value = this.has(name) ? this.#variant(name)?.value : undefined;
    return value === undefined ? fallback : (value as T);
  }

  explain(name: string): Explanation {
    const outcome = this.#quietOutcome(name);
    const variant = this.#variant(name);
    return {
      name,
      enabled: outcome === Outcome.On,
      variant: variant?.name,
      reason: reasonFor(this.#evaluation, name, this.#flag(name), outcome, variant),
      source: this.#source(name),
    };
  }

  add(name: string, test: () => unknown = () => true): void {
    checkArgument('add', 'the name', name, aFlagName);
    checkArgument('add', 'the test', test, aFunction);
    const flag = this.#flag(name);
    if (flag ? this.#evaluation.isRead(flag) : this.#undeclaredReads?.has(name)) {
      const message = `The flag ${quote(name)} was read before add() was called. Add it earlier.`;
      throw new FeaturesError('ALREADY_READ', message, { flag: name });
    }
    this.#evaluation.add(name, test);
  }

  refresh(options: { latest?: boolean } = {}): void {
    // As an event listener, it is passed anything.
    const latest = options?.latest === true;
    this.#evaluation = this.#evaluation.renewed(latest ? this.#engine.live.snapshot : undefined);
    this.#undeclaredReads = undefined;
    this.#announced = undefined;
    this.#observer?.refreshed?.(this, latest);
  }

  toJSON(): string[] {
    const on: string[] = [];
    for (const name of this.#evaluation.snapshot.flags.keys()) {
      if (this.has(name)) on.push(name);
    }
    for (const name of this.#evaluation.addedNames) {
      if (!this.#flag(name) && this.has(name)) on.push(name);
    }
    return on;
  }

  [Symbol.iterator](): Iterator<string> {
    return this.toJSON().values();
  }

  /** For what shows something of a flag without reading it. */
  markPersonal(name: string): void {
    this.#observer?.personalRead(name);
  }

  #flag(name: string): CompiledFlag | undefined {
    return typeof name === 'string' ? this.#evaluation.snapshot.byName[name] : undefined;
  }

  #quietOutcome(name: string): Outcome {
    const flag = this.#flag(name);
    const isAdded = this.#evaluation.isAdded(name);
    // A prerequisite may have been added, with a test that looks at the user.
    const mayUseAddition = isAdded || (flag?.dependent && this.#evaluation.hasAdditions);
    if (flag?.personal || mayUseAddition) this.#observer?.personalRead(name);
    if (flag) return this.#evaluation.outcome(flag);
    if (isFlagName(name)) (this.#undeclaredReads ??= new Set()).add(name);
    return isAdded ? this.#evaluation.undeclaredOutcome(name) : this.#unknown(name);
  }

  #variant(name: string): Variant | undefined {
    const flag = this.#flag(name);
    if (flag?.variants?.personal) this.#observer?.personalRead(name);
    return flag && this.#evaluation.variant(flag);
  }

  #source(name: string): Explanation['source'] {
    const declared = this.#flag(name)?.definition.source;
    return declared ?? (this.#evaluation.isAdded(name) ? 'request' : 'none');
  }

  #unknown(given: unknown): Outcome {
    const name = typeof given === 'string' ? given : inspect(given, { depth: 0 });
    const describe = (): string => {
      if (name !== given) return `A flag's name must be a string, not ${name.slice(0, 80)}.`;
      return describeUnknownFlag(name, this.#evaluation.snapshot.flags.keys());
    };
    if (this.#engine.strict) throw new FeaturesError('UNKNOWN_FEATURE', describe(), { flag: name });
    this.#engine.events.reportOnce('UNKNOWN_FEATURE', name, describe);
    return Outcome.InDoubt;
  }

  #announce(name: string, outcome: Outcome): void {
    const source = this.#source(name);
    if (source === 'none' || this.#announced?.has(name)) return;
    (this.#announced ??= new Set()).add(name);
    const variant = this.#variant(name)?.name;
    const failure = this.#evaluation.failure(name);
    this.#engine.events.emit('evaluation', {
      name,
      enabled: outcome === Outcome.On,
      variant,
      source,
      ...(failure && { error: problemFrom(name, failure, outcome === Outcome.On) }),
      context: new ContextView(this.#evaluation.subject),
    });
  }
}
