import type { Engine } from '../features/engine';
import type { LazyFeatureSet, ReadObserver } from '../evaluation/feature-set';
import { Outcome } from '../evaluation/answers';
import { KnownFailure } from '../rules/callbacks';
import type { FlagFields } from '../rules/fields';
import { unknownFlag, type CompiledFlag } from '../rules/flag';
import { isRollout } from '../rules/rollout';
import type { Variant } from '../rules/variants';
import { Visitor } from '../rules/context/visitor';

export interface Answer {
  enabled: boolean;
  variant: Variant | undefined;
  /** All of the flag's variants, if it has any. */
  variants: readonly Variant[] | undefined;
  metadata: FlagFields['metadata'];
  reason: 'STATIC' | 'DISABLED' | 'SPLIT' | 'TARGETING_MATCH' | 'DEFAULT';
}

export interface Failure {
  errorCode: 'FLAG_NOT_FOUND' | 'GENERAL';
  errorDetails: string;
}

/** `targetingKey`, `groups` and `admin` are the user's, and the rest are attributes. */
export function setFor(
  engine: Engine,
  context: Readonly<Record<string, unknown>>,
  observer?: ReadObserver,
): LazyFeatureSet {
  const { targetingKey = null, groups, admin, ...attributes } = context;
  // `null` says that there is no id, where `undefined` would mean that we could not find it.
  const id = targetingKey === '' ? null : targetingKey;
  const isSomeone = id !== null || admin === true || [groups ?? []].flat().length > 0;
  const user = isSomeone ? { id, groups, admin } : undefined;
  return engine.newSet(new Visitor({ user, attributes }, engine.checks), observer);
}

/** With `quiet`, no `evaluation` is emitted: fetching every flag is not showing them to anyone. */
export function resolve(set: LazyFeatureSet, name: string, quiet = false): Answer | Failure {
  const { flags } = set.snapshot;
  const flag = flags.get(name);
  if (!flag) return { errorCode: 'FLAG_NOT_FOUND', errorDetails: unknownFlag(name, flags).message };

  const enabled = set.outcome(name, quiet) === Outcome.On;
  const variant = set.pickedVariant(name);
  const failure = set.failure(name);
  // After an error the caller gets its own default, which could turn on a flag that is in doubt.
  if (failure && (enabled || !(failure instanceof KnownFailure)))
    return { errorCode: 'GENERAL', errorDetails: `The flag is off because ${failure.message}` };
  return {
    enabled,
    variant,
    variants: flag.definition.variants,
    metadata: flag.definition.metadata,
    reason: openFeatureReason(set, flag, enabled),
  };
}

function openFeatureReason(
  set: LazyFeatureSet,
  flag: CompiledFlag,
  enabled: boolean,
): Answer['reason'] {
  const { rule, broken } = flag.definition;
  if (rule.filter === 'disabled' || broken) return 'DISABLED';
  if (!enabled) return isRollout(rule) && !flag.except ? 'SPLIT' : 'DEFAULT';
  if (flag.variants?.personal || set.snapshot.filters.flatten(rule).some(isRollout)) return 'SPLIT';
  return flag.fixedAnswer ? 'STATIC' : 'TARGETING_MATCH';
}
