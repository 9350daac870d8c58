import { fold } from '../support/words';
import { meaningOfBy } from './bucketing';
import type { FlagDefinition } from './flag';
import { isRollout } from './rollout';
import { partsOf, type RuleScope } from './rule-parts';

/** As `variantsBy`, the user's id, or else the visitor id. */
export const DEFAULT_ID = 'default';

/** Whose id picks the flag's variant, in one spelling: `variantsBy`, or else the rule's only `by`. */
export function variantsIdOf({ rule, variantsBy }: FlagDefinition, scope: RuleScope): string {
  if (variantsBy !== undefined)
    return fold(variantsBy) === DEFAULT_ID ? DEFAULT_ID : idNamed(variantsBy);
  const shares = partsOf(scope, rule).filter((it) => isRollout(it) && scope.filters.isBuiltIn(it));
  const [id = DEFAULT_ID, other] = new Set(shares.map(({ by }) => idNamed(by as string)));
  return other === undefined ? id : DEFAULT_ID;
}

function idNamed(by: string | undefined): string {
  if (by === undefined) return DEFAULT_ID;
  return meaningOfBy(by) === 'attribute' ? by : meaningOfBy(by);
}
