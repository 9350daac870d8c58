import { CallbackFailure, failureOf, type MisplacedRead } from '../rules/callbacks';
import type { Evaluation, Test } from '../rules/filter';
import { isFlagName, type CompiledFlag } from '../rules/flag';
import type { Variant } from '../rules/variants';
import type { Visitor } from '../rules/context/visitor';
import { callAsWritten, isHandlebarsOptions } from '../support/handlebars';
import { asDeclared } from '../support/words';
import { Additions, checkAddition, type ForcedAnswers, type Links } from './additions';
import { Answers, Outcome, type Read } from './answers';
import type { Host } from './host';
import { announce, clientFlagsOf, explanationOf, readsOf } from './reporting';
import { reportFailure, reportUnknown } from './reporting';
import type { Snapshot } from './snapshot';
import type { ClientFlags, Explanation, FeatureSet, Reads } from './types';

export interface ReadObserver {
  /** An answer that depends on who is asking is needed. Returns why it can't be given, if it can't. */
  personalRead(): MisplacedRead | undefined;
  /** The app is about to read a flag, so the set must catch up with its user and its connection. */
  catchUp?(set: LazyFeatureSet, isPersonal: boolean): void;
  /** A flag is off only because the overrides have not loaded. */
  unloadedRead?(): void;
  readonly hasSentHeaders?: boolean;
  /** `refresh` is about to forget the set's answers. */
  forgetting?(set: LazyFeatureSet): void;
  refreshed?(set: LazyFeatureSet, hasOtherFlags: boolean): void;
}

/** Leads from a set, or from its view in a template, to the set. */
export const SET = Symbol('set');

export const unwrapSet = (value: unknown): LazyFeatureSet | undefined =>
  value instanceof LazyFeatureSet ? value[SET] : undefined;

/** In Handlebars `has` can also be a block. Kept apart, since a closure would slow every read. */
const asHandlebarsCalled = (isOn: boolean, context: unknown, options: unknown): boolean =>
  callAsWritten(() => isOn, context, [options]) as boolean;

const hasOf = (set: LazyFeatureSet): FeatureSet['has'] =>
  function (this: unknown, name: string, options?: unknown) {
    const isOn = set.outcome(name) === Outcome.On;
    return options === undefined ? isOn : asHandlebarsCalled(isOn, this, options);
  };

/** One visitor's answers from one snapshot. Each is worked out once, when it is first asked for. */
export class LazyFeatureSet implements FeatureSet, Evaluation {
  // Private fields, so that logging a set does not print the request and every flag.
  readonly #host: Host;
  readonly #observer: ReadObserver | undefined;
  #snapshot: Snapshot;
  #visitor: Visitor;
  #answers = new Answers();
  #additions: Additions | undefined;
  #view: FeatureSet | undefined;
  /** Set in a copy that tries a preview choice. The app's code is asked through the `original`. */
  #trial: { flag: string; choice: boolean | undefined; original: Answers } | undefined;

  // These three are the set's own, since Handlebars calls no inherited method, and gives another `this`.
  readonly has = hasOf(this);
  readonly variant = (name: string): string | undefined =>
    this.has(name) ? this.pickedVariant(name)?.name : undefined;
  readonly value = <T>(name: string, fallback: T): T => {
    const value = this.has(name) ? this.pickedVariant(name)?.value : undefined;
    return (value !== undefined || isHandlebarsOptions(fallback) ? value : fallback) as T;
  };

  constructor(host: Host, visitor: Visitor, observer?: ReadObserver) {
    this.#host = host;
    this.#observer = observer;
    this.#snapshot = host.snapshot;
    this.#visitor = visitor;
  }

  /** Every read comes through here. It keeps apart a plain no and a flag in doubt. */
  outcome(name: string, isQuiet = false): Outcome {
    const flag = this.#observer === undefined ? this.flagNamed(name) : this.#caughtUp(name);
    if (flag === undefined) return this.#unknown(name, isQuiet);
    const outcome = this.#answer(flag);
    if (this.#host.events.wantsEvaluations && !isQuiet) this.#announceOnce(name, outcome);
    return outcome;
  }

  #announceOnce(name: string, outcome: Outcome): void {
    this.#answers.once('announced', name, () => announce(this, name, outcome));
  }

  #caughtUp(name: string): CompiledFlag | undefined {
    const flag = this.flagNamed(name);
    const answers = this.#answers;
    this.#observer!.catchUp?.(this, !!flag && (flag.personal || !!flag.variants?.personal));
    return answers === this.#answers ? flag : this.flagNamed(name);
  }

  /** As this set has it, with any link or addition. */
  flagNamed(name: string): CompiledFlag | undefined {
    if (this.#additions !== undefined) return this.#additions.flagIn(this.#snapshot, name);
    return typeof name === 'string' ? this.#snapshot.byName[name] : undefined;
  }

  #answer(flag: CompiledFlag): Outcome {
    const slot = this.#snapshot.slotOf(flag);
    const known = this.#answers.outcomeAt(slot);
    if (known !== Outcome.Unread) return known;
    let outcome = Outcome.InDoubt;
    try {
      if (flag.personal) this.#personalRead();
      const isOn = flag.fixedAnswer ?? flag.test(this, flag.name);
      // It may be too late to give the visitor an id, and then no variant would last.
      if (isOn && flag.variants && this.#observer?.hasSentHeaders)
        flag.variants.pick(this.#visitor);
      outcome = isOn ? Outcome.On : Outcome.Off;
    } catch (thrown) {
      this.#fail(flag.name, thrown, false);
    }
    this.#answers.setOutcome(slot, outcome);
    return outcome;
  }

  #personalRead(): void {
    const refusal = this.#observer?.personalRead();
    if (refusal) throw refusal;
  }

  explain(name: string): Explanation {
    return explanationOf(this, this.#declared(name));
  }

  add(name: string, test: () => unknown = () => true): void {
    checkAddition(name, test, (added) => this.isRead(this.#declared(added)));
    (this.#additions ??= new Additions()).add(this.#declared(name), test);
  }

  refresh(options?: { latest?: boolean }): void {
    const latest = options?.latest === true;
    this.startAgain(latest ? this.#host.snapshot : undefined, { keepsClock: !latest });
  }

  forClient(): ClientFlags {
    return clientFlagsOf(this, this.#snapshot.clientNames);
  }

  reads(): Reads {
    return readsOf(this);
  }

  toJSON(): string[] {
    const names = new Set([...this.#snapshot.flags.keys(), ...this.addedNames]);
    return [...names].filter((name) => this.has(name));
  }

  [Symbol.iterator](): Iterator<string> {
    return this.toJSON().values();
  }

  // What rules ask for. See `Evaluation`.

  get visitor(): Visitor {
    return this.#visitor;
  }

  choice(flag: string): boolean | undefined {
    return this.#trial?.flag === flag ? this.#trial.choice : this.#visitor.previews[flag];
  }

  added(flag: string): boolean | undefined {
    const test = this.#additions?.tests.get(flag);
    // The flag that was asked for may only depend on this one.
    if (test) this.#personalRead();
    return test && this.askOnce(test, flag);
  }

  isOn(name: string): boolean {
    const outcome = this.#answer(this.flagNamed(name)!);
    if (outcome === Outcome.InDoubt) throw this.failure(name)!;
    return outcome === Outcome.On;
  }

  variantOf(name: string): string {
    const variant = this.pickedVariant(name);
    if (!variant) throw this.failure(name)!;
    return variant.name;
  }

  once(test: Test, flag: string, answers = this.#answers): boolean {
    const answer = answers.once(test, flag, () => {
      try {
        return test(this, flag);
      } catch (thrown) {
        return failureOf('reading the context', thrown);
      }
    });
    if (answer instanceof CallbackFailure) throw answer;
    return answer;
  }

  askOnce(test: Test, flag: string): boolean {
    return this.once(test, flag, this.#trial?.original);
  }

  // For the rest of this package.

  get [SET](): this {
    return this;
  }

  get host(): Host {
    return this.#host;
  }

  get snapshot(): Snapshot {
    return this.#snapshot;
  }

  get observer(): ReadObserver | undefined {
    return this.#observer;
  }

  /** The one proxy through which templates see this set. */
  viewWith(handler: ProxyHandler<LazyFeatureSet>): FeatureSet {
    return (this.#view ??= new Proxy(this, handler));
  }

  /** Forgets the user and the answers, and goes on with other flags if it is given any. */
  startAgain(snapshot: Snapshot | undefined, { keepsClock = true } = {}): void {
    this.#observer?.forgetting?.(this);
    if (snapshot) this.#snapshot = snapshot;
    this.#visitor = this.#visitor.renewed({ keepsClock });
    this.#answers = new Answers();
    this.#observer?.refreshed?.(this, snapshot !== undefined);
  }

  link(links: Links): void {
    (this.#additions ??= new Additions()).links = links;
  }

  force(answers: ForcedAnswers): void {
    (this.#additions ??= new Additions()).forced = answers;
  }

  /** For each flag that has been asked for, by the app or by another flag. */
  eachRead(visit: (...read: Read) => void): void {
    this.#answers.eachRead(this.#snapshot.slotNames, visit);
  }

  /** The names that have been given to `add`. */
  get addedNames(): string[] {
    return [...(this.#additions?.tests.keys() ?? [])];
  }

  knownOutcome(flag: CompiledFlag): Outcome {
    return this.#answers.outcomeAt(this.#snapshot.slotOf(flag));
  }

  pickedVariant(asked: string): Variant | undefined {
    const flag = this.flagNamed(asked) ?? this.flagNamed(this.#declared(asked));
    const variants = flag?.variants;
    if (!variants || this.#answer(flag) !== Outcome.On) return undefined;
    return this.#answers.once('variant', flag.name, () => {
      try {
        if (variants.personal) this.#personalRead();
        return variants.pick(this.#visitor);
      } catch (thrown) {
        return void this.#fail(flag.name, thrown, true);
      }
    });
  }

  failure(name: string): CallbackFailure | undefined {
    return this.#answers.recall('failure', name);
  }

  /** Whether the flag would be on after this preview choice. No answer here counts as read. */
  wouldBeOn(flag: string, choice: boolean | undefined): boolean {
    const copy = new LazyFeatureSet(this.#host, this.#visitor);
    copy.#snapshot = this.#snapshot;
    copy.#additions = this.#additions;
    copy.#trial = { flag, choice, original: this.#answers };
    return copy.outcome(flag, true) === Outcome.On;
  }

  isRead(name: string): boolean {
    const flag = this.flagNamed(name);
    return flag
      ? this.knownOutcome(flag) !== Outcome.Unread
      : !!this.#answers.recall('unknown', name);
  }

  #fail(name: string, thrown: unknown, isOn: boolean): void {
    // Anything that is not yet a failure came from a getter on one of the app's objects.
    const failure = this.#answers.once('failure', name, () =>
      failureOf('reading the context', thrown),
    );
    if (this.#snapshot.definitions.isUnloaded) this.#observer?.unloadedRead?.();
    const report = (): void => reportFailure(this, name, failure, isOn);
    (this.#trial?.original ?? this.#answers).once('reported', name, report);
  }

  /** Names are typed in code and in the config, which may differ in how they keep an accent. */
  #declared(name: string): string {
    return isFlagName(name) ? asDeclared(name, this.#snapshot.flags) : name;
  }

  #unknown(given: string, isQuiet: boolean): Outcome {
    const declared = this.#declared(given);
    if (!Object.is(declared, given)) return this.outcome(declared, isQuiet);
    if (isFlagName(given)) this.#answers.once('unknown', given, () => true);
    reportUnknown(this.#host, given, this.#snapshot);
    return Outcome.InDoubt;
  }
}
