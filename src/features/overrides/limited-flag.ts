// A flag whose config file has been edited under its override is on only where the two agree.
import { isDeepStrictEqual } from 'node:util';
import { isOffForAll, toAudiences, toRule, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import type { RuleScope } from '../../rules/rule-parts';
import { variantsIdOf } from '../../rules/variants-id';

/** Whether everyone whom `narrow` matches plainly matches `wide` too. A wrong no is harmless. */
function isWithin(
  narrow: Rule | undefined,
  wide: Rule | undefined,
  { filters }: RuleScope,
): boolean {
  const implies = (given: Rule, wanted: Rule): boolean =>
    isDeepStrictEqual(given, wanted) ||
    (given.filter === wanted.filter && !!filters.of(given).covers?.(wanted, given));
  const isPartOf = (audience: Audience, other: Audience): boolean =>
    other.every((wanted) => audience.some((given) => implies(given, wanted)));
  const wider = toAudiences(wide);
  return (
    narrow === wide || toAudiences(narrow).every((it) => wider.some((each) => isPartOf(it, each)))
  );
}

/** Whether the file gives the flag to the same people as the override does. */
export function agreeOnWho(
  flag: FlagDefinition,
  inFile: FlagDefinition,
  scope: RuleScope,
): boolean {
  if (isOffForAll(flag.rule) && isOffForAll(inFile.rule)) return true;
  const hasSameRule =
    isWithin(flag.rule, inFile.rule, scope) && isWithin(inFile.rule, flag.rule, scope);
  return hasSameRule && isWithin(inFile.except, flag.except, scope);
}

/** The overridden flag, for only those whom the file allows too. Nobody's variant changes. */
export function limitedBy(
  inFile: FlagDefinition,
  flag: FlagDefinition,
  scope: RuleScope,
): FlagDefinition {
  const narrower = (a: Rule, b: Rule): Rule | undefined =>
    isWithin(a, b, scope) ? a : isWithin(b, a, scope) ? b : undefined;
  const rule = narrower(flag.rule, inFile.rule) ?? toRule([[flag.rule, inFile.rule]]);
  const except = isWithin(inFile.except, flag.except, scope)
    ? flag.except
    : isWithin(flag.except, inFile.except, scope)
      ? inFile.except
      : toRule([[flag.except!], [inFile.except!]]);
  const broken = flag.broken ?? (!isOffForAll(flag.rule) && inFile.broken);
  const limited = { ...flag, rule, ...(except && { except }), ...(broken && { broken }) };
  const variantsBy = flag.variants && variantsIdOf(flag, scope);
  return variantsBy && variantsBy !== variantsIdOf(limited, scope)
    ? { ...limited, variantsBy }
    : limited;
}

/** Why a flag is limited, and how to end that. `cause` is a clause. */
export function limitInWords({ name, rule }: FlagDefinition, cause: string): string {
  const reset = `press "Use the file" on its page, or run "express-features reset ${name}"`;
  return isOffForAll(rule)
    ? `Since it was turned off, ${cause}, but only a change lifts a kill. To turn it on as the file says, ${reset}.`
    : `Since its override was made, ${cause}, so it is on only for those whom both the file and the override allow. To get the override back, press "Keep the override" on its page, or set its rule again. To drop the override, ${reset}.`;
}
