import type { Definitions } from '../../rules/flag';
import { mistakeOf } from '../../rules/mistakes';
import { FeaturesError } from '../../support/errors';
import { quote } from '../../support/words';
import { ruleIdOf, type ChangeEntry } from '../history/change';

/**
 * A problem for each override that can't be used, or that an edit to the file limits. Its key stays
 * the same for as long as the problem does.
 */
export function overrideProblems(
  { flags }: Definitions,
  overrides: readonly ChangeEntry[],
): Map<string, FeaturesError> {
  const problems = new Map<string, FeaturesError>();
  for (const change of overrides) {
    const flag = flags.get(change.name);
    if (flag?.source !== 'override') continue;
    const { name, broken, limit } = flag;
    // A mistake in the file has been reported with the file.
    if (!limit && (!broken || broken === mistakeOf(flag))) continue;
    const [code, text] = limit
      ? (['OVERRIDE_LIMITED', `and the config file disagree. ${limit}`] as const)
      : (['OVERRIDE_INVALID', `is off here because ${broken}`] as const);
    const problem = new FeaturesError(code, `The flag ${quote(name)} ${text}`, { flag: name });
    problems.set(`${name} ${ruleIdOf(change)} ${text}`, problem);
  }
  return problems;
}
