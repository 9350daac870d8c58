import { meaningOfBy } from '../bucketing';
import type { FlagDefinition } from '../flag';
import type { FilterRegistry } from '../registry';
import { isRollout } from '../rollout';

export const SIGN_IN_MOVES_VARIANT =
  'The percentage goes by visitor, but the variants go by user, so signing in can change someone\'s variant. Add "variantsBy: visitor" before the flag is live.';

/** `by: visitor` is chosen to keep an answer through a sign-in, and the variants do not follow it. */
export function movesVariantAtSignIn(
  { rule, variants = [], variantsBy }: FlagDefinition,
  filters: FilterRegistry,
): boolean {
  if (variantsBy !== undefined || variants.filter(({ weight }) => weight > 0).length < 2)
    return false;
  return filters
    .flatten(rule)
    .some(
      (part) =>
        isRollout(part) &&
        filters.isBuiltIn(part) &&
        meaningOfBy(part.by as string | undefined) === 'visitor',
    );
}
