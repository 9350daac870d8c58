import { Outcome } from '../../evaluation/answers';
import type { LazyFeatureSet } from '../../evaluation/feature-set';
import type { Snapshot } from '../../evaluation/snapshot';
import { requestContextOf } from '../../express/request/request-set';
import { ruleOfAudience, toAudiences, toRule } from '../../rules/audiences';
import { idReader, meaningOfBy, positionOf, rolloutSeed } from '../../rules/bucketing';
import { Compiler } from '../../rules/compile';
import type { Condition } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import { murmur, type MurmurState } from '../../rules/murmur';
import { threshold, type RolloutParams } from '../../rules/rollout';
import type { Visitor } from '../../rules/context/visitor';
import { shareIn } from '../../features/history/rollout-entry';

/** The percentage that a rollout moves, within the rest of its flag's rule. */
export class Share {
  /** The positions below this are inside. */
  readonly limit: number;
  readonly #by: ReturnType<typeof meaningOfBy>;
  readonly #idOf: (visitor: Visitor) => string | undefined;
  readonly #seed: MurmurState;
  /** Matches whoever meets the other conditions of its audience. */
  readonly #counted: Condition;
  /** Matches whoever is in another audience, or is an exception. */
  readonly #decidedElsewhere: Condition;

  constructor(
    { filters, definitions }: Snapshot,
    readonly flag: FlagDefinition,
    index: number,
  ) {
    const audiences = toAudiences(flag.rule);
    const [audience] = audiences.splice(index, 1);
    const share = shareIn(audience!)!;
    const { by, seed = flag.name } = share as RolloutParams;
    const compiler = new Compiler(filters, definitions);
    this.limit = threshold(share.percentage as number);
    this.#by = meaningOfBy(by);
    this.#idOf = idReader(by);
    this.#seed = rolloutSeed(seed);
    const conditions = ruleOfAudience(audience!.filter((it) => it !== share));
    const others = toRule([...audiences, ...toAudiences(flag.except)]);
    this.#counted = compiler.rule(conditions, flag.name);
    this.#decidedElsewhere = compiler.rule(others, flag.name);
  }

  /** `undefined` unless the set has answered for the flag as it is in this step. */
  answerIn(set: LazyFeatureSet): boolean | undefined {
    const compiled = set.snapshot.byName[this.flag.name];
    const outcome = compiled?.definition === this.flag && set.knownOutcome(compiled);
    return outcome === Outcome.On || outcome === Outcome.Off ? outcome === Outcome.On : undefined;
  }

  /** The hash that the visitor is bucketed by, if it is the percentage that decides their answer. */
  visitorIn(set: LazyFeatureSet): number | undefined {
    const { name } = this.flag;
    try {
      const isDecided =
        !requestContextOf(set)?.links?.has(name) &&
        this.#counted.test(set, name) &&
        !this.#decidedElsewhere.test(set, name) &&
        set.added(name) !== false;
      const id = isDecided ? this.#idOf(set.visitor) : undefined;
      return id === undefined ? undefined : murmur(this.#seed, id);
    } catch {
      // If the rule had needed it, the flag would be in doubt and the app would have been told.
      return undefined;
    }
  }

  includes(visitor: number): boolean {
    return positionOf(visitor) < this.limit;
  }

  /** Whether the id that `visitorIn` hashed is the visitor id, and not the user's or an attribute. */
  goesByVisitorId({ visitor }: LazyFeatureSet): boolean {
    return this.#by === 'visitor' || (this.#by === 'either' && visitor.userId === undefined);
  }
}
