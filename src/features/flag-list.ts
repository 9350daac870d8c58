import { ruleOfAudience, toAudiences } from '../rules/audiences';
import type { FlagDefinition } from '../rules/flag';
import { formatTyped } from '../rules/time';
import { capitalized, percentOf } from '../rules/words/audience-words';
import { whoMatches, type Wording } from '../rules/words/rule-words';
import { joinWords } from '../support/words';
import type { LiveFlags } from './live-flags';
import { isKill } from './overrides/kills';
import type { ListedFlag } from './types';

/** Who has the flag, such as "25% of visitors in DE or FR". */
function summaryOf({ rule, except, variants, broken }: FlagDefinition, wording: Wording): string {
  if (broken) return `Off, because ${broken}`;
  const exceptions = toAudiences(except)
    .slice(0, 6)
    .map((audience) => `except ${whoMatches(ruleOfAudience(audience), wording)}`)
    .join(', and ');
  if (rule.filter === 'disabled') return exceptions ? `Off (when on, ${exceptions})` : 'Off';
  const shares = variants?.map((each) => `${each.name} (${percentOf(each, variants)})`);
  const split = shares && `split into ${joinWords(shares, 'and', 6)}`;
  return capitalized([whoMatches(rule, wording), exceptions, split].filter(Boolean).join(', '));
}

export function listedFlag(
  live: Pick<LiveFlags, 'snapshot' | 'lastChange' | 'revisionOf'>,
  flag: FlagDefinition,
  hidesVariables = false,
): ListedFlag {
  const [{ name, source }, { filters }] = [flag, live.snapshot];
  const killed = isKill(live.lastChange(name)?.after ?? null, filters);
  const summary = summaryOf(flag, { filters, time: formatTyped, hidesVariables });
  return { name, source, revision: live.revisionOf(name), killed, summary };
}
