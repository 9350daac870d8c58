import type { Engine } from '../features/engine';
import type { LazyFeatureSet } from '../features/feature-set';
import { Outcome } from '../features/outcomes';
import { describeUnknownFlag, type CompiledFlag } from '../rules/flag';
import { isRollout } from '../rules/rollout';
import type { Variant } from '../rules/variants';

export interface Answer {
  enabled: boolean;
  variant: Variant | undefined;
  /** All of the flag's variants, if it has any. */
  variants: readonly Variant[] | undefined;
  reason: 'STATIC' | 'DISABLED' | 'SPLIT' | 'TARGETING_MATCH' | 'DEFAULT';
}

export interface Failure {
  errorCode: 'FLAG_NOT_FOUND' | 'GENERAL';
  message: string;
}

/** `targetingKey`, `groups` and `admin` are the user's, and the rest are attributes. */
export function setFor(engine: Engine, context: Readonly<Record<string, unknown>>): LazyFeatureSet {
  const { targetingKey = null, groups, admin, ...attributes } = context;
  // `null` says that there is no id, where `undefined` would mean that we could not find it.
  const id = targetingKey === '' ? null : targetingKey;
  const isSomeone = id !== null || admin === true || [groups ?? []].flat().length > 0;
  return engine.evaluate({ user: isSomeone ? { id, groups, admin } : undefined, attributes });
}

/** With `quiet`, no `evaluation` is emitted: fetching every flag is not showing them to anyone. */
export function resolve(
  set: LazyFeatureSet,
  name: string,
  { quiet = false } = {},
): Answer | Failure {
  const { evaluation } = set;
  const { flags } = evaluation.snapshot;
  const flag = flags.get(name);
  if (!flag)
    return { errorCode: 'FLAG_NOT_FOUND', message: describeUnknownFlag(name, flags.keys()) };

  const enabled = (quiet ? evaluation.outcome(flag) : set.outcome(name)) === Outcome.On;
  const variant = evaluation.variant(flag);
  const failure = evaluation.failure(name);
  if (failure)
    return { errorCode: 'GENERAL', message: `The flag is off because ${failure.message}` };
  return {
    enabled,
    variant,
    variants: flag.definition.variants,
    reason: reasonFor(set.engine, flag, enabled),
  };
}

function reasonFor({ live }: Engine, flag: CompiledFlag, enabled: boolean): Answer['reason'] {
  const { rule } = flag.definition;
  if (rule.filter === 'disabled') return 'DISABLED';
  if (!enabled) return isRollout(rule) && !flag.except ? 'SPLIT' : 'DEFAULT';
  if (flag.variants?.personal || live.overlay.filters.flatten(rule).some(isRollout)) return 'SPLIT';
  return flag.constant ? 'STATIC' : 'TARGETING_MATCH';
}
