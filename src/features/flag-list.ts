import { ruleOfAudience, toAudiences } from '../rules/audiences';
import { withoutConstants } from '../rules/constants';
import type { FlagDefinition } from '../rules/flag';
import { formatTyped } from '../rules/time';
import { percentOf } from '../rules/words/audience-words';
import { whoMatches, type Wording } from '../rules/words/rule-words';
import { capitalized, joinWords } from '../support/words';
import type { LiveFlags } from './live-flags';
import { isKill } from './overrides/kills';
import type { ListedFlag } from './types';

/** Who has the flag, such as "25% of visitors in DE or FR". */
function summaryOf({ rule, except, variants, broken }: FlagDefinition, wording: Wording): string {
  if (broken) return `Off, because ${broken}`;
  const exceptions = toAudiences(except && withoutConstants(except, wording.filters))
    .slice(0, 6)
    .map((audience) => `except ${whoMatches(ruleOfAudience(audience), wording)}`)
    .join(', and ');
  if (withoutConstants(rule, wording.filters).filter === 'disabled')
    return exceptions ? `Off (when on, ${exceptions})` : 'Off';
  const shares = variants?.map((each) => `${each.name} (${percentOf(each, variants)})`);
  const split = shares && `split into ${joinWords(shares, 'and', 6)}`;
  return capitalized([whoMatches(rule, wording), exceptions, split].filter(Boolean).join(', '));
}

/** It is off because someone turned it off, and not because it has yet to launch. */
export const isKilled = (live: LiveFlags, name: string): boolean =>
  isKill(live.lastChange(name)?.after ?? null, live.snapshot.filters);

export function listedFlag(
  live: LiveFlags,
  flag: FlagDefinition,
  hidesVariables = false,
): ListedFlag {
  const [{ name, source }, { filters }] = [flag, live.snapshot];
  const summary = summaryOf(flag, { filters, time: formatTyped, hidesVariables });
  return { name, source, revision: live.revisionOf(name), killed: isKilled(live, name), summary };
}
