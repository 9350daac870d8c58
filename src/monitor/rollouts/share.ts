import type { Request } from 'express';
import { Outcome } from '../../evaluation/answers';
import type { LazyFeatureSet } from '../../evaluation/feature-set';
import type { Snapshot } from '../../evaluation/snapshot';
import { requestContextOf } from '../../express/request-set';
import { ruleOfAudience, toAudiences, toRule } from '../../rules/audiences';
import { idReader, positionOf, rolloutSeed } from '../../rules/bucketing';
import { Compiler } from '../../rules/compile';
import type { Condition } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import type { MurmurState } from '../../rules/murmur';
import { threshold, type RolloutParams } from '../../rules/rollout';
import type { Visitor } from '../../rules/visitor';
import { addressOf } from './addresses';
import type { Voter } from './ballot';
import { shareIn } from './plan';

/** The percentage that a rollout moves, within the rest of its flag's rule. */
export class Share {
  readonly #idOf: (visitor: Visitor) => string | undefined;
  readonly #seed: MurmurState;
  readonly #below: number;
  /** The other conditions of its audience. */
  readonly #counted: Condition;
  /** The other audiences, and the exceptions. */
  readonly #decidedElsewhere: Condition;

  constructor(
    { filters, definitions }: Snapshot,
    private readonly flag: FlagDefinition,
    index: number,
  ) {
    const audiences = toAudiences(flag.rule);
    const [audience] = audiences.splice(index, 1);
    const share = shareIn(audience!)!;
    const { by, seed = flag.name } = share as RolloutParams;
    const compiler = new Compiler(filters, definitions);
    this.#idOf = idReader(by);
    this.#seed = rolloutSeed(seed);
    this.#below = threshold(share.percentage as number);
    this.#counted = compiler.rule(
      ruleOfAudience(audience!.filter((it) => it !== share)),
      flag.name,
    );
    this.#decidedElsewhere = compiler.rule(
      toRule([...audiences, ...toAudiences(flag.except)]),
      flag.name,
    );
  }

  /** `undefined` unless the set has answered for the flag as it is in this step. */
  voterIn(set: LazyFeatureSet, req: Request): Voter | undefined {
    const compiled = set.snapshot.byName[this.flag.name];
    const outcome = compiled?.definition === this.flag && set.knownOutcome(compiled);
    if (outcome !== Outcome.On && outcome !== Outcome.Off) return undefined;
    const isInside = outcome === Outcome.On;
    const id = this.#idIn(set);
    if (id === undefined) return undefined;
    return {
      isInside,
      id,
      position: () => this.#positionIfDecided(set, id, isInside),
      address: () => addressOf(req),
    };
  }

  #idIn({ visitor }: LazyFeatureSet): string | undefined {
    try {
      return this.#idOf(visitor);
    } catch {
      // If the rule had needed it, the flag would be in doubt and the app would have been told.
      return undefined;
    }
  }

  #positionIfDecided(set: LazyFeatureSet, id: string, isInside: boolean): number | undefined {
    const { name } = this.flag;
    const position = positionOf(this.#seed, id);
    try {
      const isDecided =
        isInside === position < this.#below &&
        !requestContextOf(set)?.links?.has(name) &&
        this.#counted.test(set, name) &&
        !this.#decidedElsewhere.test(set, name) &&
        set.added(name) !== false;
      return isDecided ? position : undefined;
    } catch {
      return undefined;
    }
  }
}
