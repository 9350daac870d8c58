import { askApp, failureOf, KnownFailure, type CallbackFailure } from '../rules/callbacks';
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

/** What few requests need. Kept apart, since a smaller object is quicker to make. */
interface Extras {
  /** The flags that the visitor holds a preview link for. */
  grants?: ReadonlySet<string>;
  outcomes?: Outcomes;
  failures?: Map<string, CallbackFailure>;
  variants?: Map<CompiledFlag, Variant | undefined>;
  appAnswers?: Memo;
  ruleAnswers?: Memo;
  supposition?: { flag: string; choice: boolean | undefined };
}

/** Runs compiled rules for one subject, and remembers what they said. */
export class Evaluation implements Run {
  // By `flag.bit`: neither is unread, and both is in doubt. Flags with no bit go in `outcomes`.
  #onBits = 0;
  #offBits = 0;
  #additions: Map<string, Test> | undefined;
  #extras: Extras | undefined;

  constructor(
    readonly snapshot: Snapshot,
    readonly subject: Subject,
    private readonly events: Events,
  ) {}

  private get extras(): Extras {
    return (this.#extras ??= {});
  }

  grant(names: ReadonlySet<string> | undefined): void {
    if (names) this.extras.grants = names;
  }

  isGranted(name: string): boolean {
    return this.#extras?.grants?.has(name) === true;
  }

  isRead({ bit, index }: CompiledFlag): boolean {
    return bit < 0
      ? !!this.#extras?.outcomes?.get(index)
      : ((this.#onBits | this.#offBits) & bit) !== 0;
  }

  outcome(flag: CompiledFlag): Outcome {
    const bit = flag.bit || this.snapshot.bits.claim(flag);
    if (bit < 0) return this.loggedOutcome(flag);
    if ((this.#onBits & bit) !== 0)
      return (this.#offBits & bit) !== 0 ? Outcome.InDoubt : Outcome.On;
    if ((this.#offBits & bit) !== 0) return Outcome.Off;
    const outcome = this.evaluate(flag);
    if (outcome !== Outcome.Off) this.#onBits |= bit;
    if (outcome !== Outcome.On) this.#offBits |= bit;
    return outcome;
  }

  private loggedOutcome(flag: CompiledFlag): Outcome {
    const outcomes = (this.extras.outcomes ??= new Outcomes());
    let outcome = outcomes.get(flag.index);
    if (outcome === Outcome.Unread)
      outcomes.set(flag.index, (outcome = this.evaluate(flag)), this.snapshot);
    return outcome;
  }

  private evaluate(flag: CompiledFlag): Outcome {
    try {
      const holds = this.isGranted(flag.name)
        ? !flag.except?.test(this, flag.name)
        : (flag.constant ?? flag.test(this, flag.name));
      const isOn =
        holds &&
        (this.#additions === undefined ||
          flag.definition.forced ||
          this.added(flag.name) !== false);
      return isOn ? Outcome.On : Outcome.Off;
    } catch (thrown) {
      return this.fail(flag.name, thrown);
    }
  }

  /** For a name that is not in the config, which only `add` can turn on. */
  undeclaredOutcome(name: string): Outcome {
    try {
      const holds = this.added(name);
      return holds === undefined ? Outcome.InDoubt : holds ? Outcome.On : Outcome.Off;
    } catch (thrown) {
      return this.fail(name, thrown);
    }
  }

  variant(flag: CompiledFlag): Variant | undefined {
    if (!flag.variants || this.outcome(flag) !== Outcome.On) return undefined;
    const picked = (this.extras.variants ??= new Map<CompiledFlag, Variant | undefined>());
    if (!picked.has(flag)) {
      try {
        picked.set(flag, flag.variants.pick(this.subject));
      } catch (thrown) {
        picked.set(flag, undefined);
        this.fail(flag.name, thrown, true);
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
    return this.#extras?.failures?.get(name);
  }

  add(name: string, test: () => unknown): void {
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
    const supposition = this.#extras?.supposition;
    if (supposition?.flag === flag) return supposition.choice;
    const choice = this.subject.previews[flag];
    return typeof choice === 'boolean' ? choice : undefined;
  }

  askOnce(test: Test, flag: string): boolean {
    return (this.extras.appAnswers ??= new Memo()).once(test, this, flag);
  }

  once(test: Test, flag: string): boolean {
    return (this.extras.ruleAnswers ??= new Memo()).once(test, this, flag);
  }

  /** The same additions, with the user and the answers forgotten. `latest` also resets the clock. */
  renewed(latest?: Snapshot): Evaluation {
    const subject = this.subject.renewed({ keepsClock: !latest });
    const renewed = new Evaluation(latest ?? this.snapshot, subject, this.events);
    renewed.#additions = this.#additions;
    if (!latest) renewed.grant(this.#extras?.grants);
    return renewed;
  }

  /** Whether the flag would be on after this choice. No answer here counts as read. */
  wouldBeOn(flag: CompiledFlag, choice: boolean | undefined): boolean {
    const trial = new Evaluation(this.snapshot, this.subject, this.events);
    trial.extras.supposition = { flag: flag.name, choice };
    trial.#additions = this.#additions;
    trial.grant(this.#extras?.grants);
    trial.extras.appAnswers = this.extras.appAnswers ??= new Memo();
    trial.extras.failures = this.extras.failures ??= new Map();
    return trial.outcome(flag) === Outcome.On;
  }

  private fail(flag: string, thrown: unknown, isOn = false): Outcome {
    if (this.#extras?.failures?.has(flag)) return Outcome.InDoubt;
    // Anything that is not yet a failure came from a getter on one of the app's objects.
    const failure = failureOf('reading the context', thrown);
    (this.extras.failures ??= new Map()).set(flag, failure);
    if (!(failure instanceof KnownFailure)) this.events.report(problemFrom(flag, failure, isOn));
    return Outcome.InDoubt;
  }
}

/** A flag can be on though the choice of its variant failed. */
export function problemFrom(flag: string, failure: CallbackFailure, isOn: boolean): FeaturesError {
  const message = `The flag ${quote(flag)} ${isOn ? 'has no variant' : 'is off'} because ${failure.message}`;
  const code = failure instanceof KnownFailure ? failure.code : 'CALLBACK_FAILED';
  return new FeaturesError(code, message, { flag, cause: failure.cause });
}
