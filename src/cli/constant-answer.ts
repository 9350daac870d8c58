import { isDeepStrictEqual } from 'node:util';
import { variablesOf } from '../config/read/variables';
import { answerOf, withoutConstants } from '../rules/constants';
import type { Rule } from '../rules/filter';
import type { FlagDefinition } from '../rules/flag';
import type { FilterRegistry } from '../rules/registry';

const END_OF_TIME = Number.MAX_SAFE_INTEGER;

/** What a rule gives everyone from now on. Segments and other flags can change, so they don't count. */
function lastingAnswer(rule: Rule, filters: FilterRegistry): boolean | undefined {
  const ofCondition = (part: Rule): boolean | undefined => {
    const [now, last] = [Date.now(), END_OF_TIME].map((at) =>
      filters.of(part).answerForEveryone?.(part, at, String),
    );
    return isDeepStrictEqual(now, last) ? now?.matches : undefined;
  };
  return answerOf(withoutConstants(rule, filters, ofCondition));
}

/** The flag's answer, if neither the visitor nor time can change it. */
export function constantAnswer(
  flag: FlagDefinition,
  filters: FilterRegistry,
): 'on' | 'off' | undefined {
  const { rule, except, variants } = flag;
  if (flag.broken || variablesOf(flag).length > 0) return undefined;
  const matches = lastingAnswer(rule, filters);
  const isExcepted = except ? lastingAnswer(except, filters) : false;
  if (matches === false || isExcepted) return 'off';
  return matches && isExcepted === false && (variants?.length ?? 0) < 2 ? 'on' : undefined;
}
