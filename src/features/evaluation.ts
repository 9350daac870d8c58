import { askApp, failureOf, type CallbackFailure } from '../rules/callbacks';
import type { Run, Test } from '../rules/filter';
import type { CompiledFlag } from '../rules/flag';
import type { Subject } from '../rules/subject';
import type { Variant } from '../rules/variants';
import { FeaturesError } from '../support/errors';
import { quote } from '../support/words';
import type { Events } from './events';
import { Memo } from './memo';
import { Outcome, Outcomes } from './outcomes';
import type { Snapshot } from './snapshot';

/** Runs compiled rules for one subject, and remembers what they said. */
export class Evaluation implements Run {
  readonly #outcomes = new Outcomes();
  #additions: Map<string, Test> | undefined;
  #failures: Map<string, CallbackFailure> | undefined;
  #variants: Map<CompiledFlag, Variant | undefined> | undefined;
  #appAnswers: Memo | undefined;
  #ruleAnswers: Memo | undefined;
  #supposition: { flag: string; choice: boolean | undefined } | undefined;

  constructor(
    readonly snapshot: Snapshot,
    readonly subject: Subject,
    private readonly events: Events,
  ) {}

  isRead(flag: CompiledFlag): boolean {
    return this.#outcomes.get(flag.index) !== Outcome.Unread;
  }

  outcome(flag: CompiledFlag): Outcome {
    const known = this.#outcomes.get(flag.index);
    if (known !== Outcome.Unread) return known;
    let outcome: Outcome;
    try {
      const holds = flag.constant ?? flag.test(this, flag.name);
      const isOn = holds && (this.#additions === undefined || this.added(flag.name) !== false);
      outcome = isOn ? Outcome.On : Outcome.Off;
    } catch (thrown) {
      outcome = this.#fail(flag.name, thrown);
    }
    this.#outcomes.set(flag.index, outcome, this.snapshot);
    return outcome;
  }

  /** For a name that is not in the config, which only `add` can turn on. */
  undeclaredOutcome(name: string): Outcome {
    try {
      const holds = this.added(name);
      return holds === undefined ? Outcome.InDoubt : holds ? Outcome.On : Outcome.Off;
    } catch (thrown) {
      return this.#fail(name, thrown);
    }
  }

  variant(flag: CompiledFlag): Variant | undefined {
    if (!flag.variants || this.outcome(flag) !== Outcome.On) return undefined;
    const picked = (this.#variants ??= new Map<CompiledFlag, Variant | undefined>());
    if (!picked.has(flag)) {
      try {
        picked.set(flag, flag.variants.pick(this.subject));
      } catch (thrown) {
        picked.set(flag, undefined);
        this.#fail(flag.name, thrown, 'has no variant');
      }
    }
    return picked.get(flag);
  }

  isOn(name: string): boolean {
    const outcome = this.outcome(this.snapshot.flags.get(name)!);
    if (outcome === Outcome.InDoubt) throw this.failure(name)!;
    return outcome === Outcome.On;
  }

  variantOf(name: string): string {
    const variant = this.variant(this.snapshot.flags.get(name)!);
    if (!variant) throw this.failure(name)!;
    return variant.name;
  }

  failure(name: string): CallbackFailure | undefined {
    return this.#failures?.get(name);
  }

  add(name: string, test: () => boolean): void {
    const earlier = this.#additions?.get(name);
    const ask: Test = (run) =>
      (!earlier || earlier(run, name)) && askApp('the test given to add()', test);
    (this.#additions ??= new Map()).set(name, ask);
  }

  isAdded(name: string): boolean {
    return this.#additions !== undefined && this.#additions.has(name);
  }

  get hasAdditions(): boolean {
    return this.#additions !== undefined;
  }

  get addedNames(): Iterable<string> {
    return this.#additions?.keys() ?? [];
  }

  added(flag: string): boolean | undefined {
    const test = this.#additions?.get(flag);
    return test && this.askOnce(test, flag);
  }

  choice(flag: string): boolean | undefined {
    if (this.#supposition?.flag === flag) return this.#supposition.choice;
    const choice = this.subject.previews[flag];
    return typeof choice === 'boolean' ? choice : undefined;
  }

  askOnce(test: Test, flag: string): boolean {
    return (this.#appAnswers ??= new Memo()).once(test, this, flag);
  }

  once(test: Test, flag: string): boolean {
    return (this.#ruleAnswers ??= new Memo()).once(test, this, flag);
  }

  /** The same snapshot and additions, with the user and the answers forgotten. */
  renewed(): Evaluation {
    const renewed = new Evaluation(this.snapshot, this.subject.renewed(), this.events);
    renewed.#additions = this.#additions;
    return renewed;
  }

  /** Whether the flag would be on after this choice. No answer here counts as read. */
  wouldBeOn(flag: CompiledFlag, choice: boolean | undefined): boolean {
    const trial = new Evaluation(this.snapshot, this.subject, this.events);
    trial.#supposition = { flag: flag.name, choice };
    trial.#additions = this.#additions;
    trial.#appAnswers = this.#appAnswers ??= new Memo();
    trial.#failures = this.#failures ??= new Map();
    return trial.outcome(flag) === Outcome.On;
  }

  #fail(flag: string, thrown: unknown, effect = 'is off'): Outcome {
    if (this.#failures?.has(flag)) return Outcome.InDoubt;
    // Anything that is not yet a failure came from a getter on one of the app's objects.
    const failure = failureOf('reading the context', thrown);
    (this.#failures ??= new Map()).set(flag, failure);
    const message = `The flag ${quote(flag)} ${effect} because ${failure.message}`;
    this.events.report(
      new FeaturesError('CALLBACK_FAILED', message, { flag, cause: failure.cause }),
    );
    return Outcome.InDoubt;
  }
}
