import { isOffForAll } from '../../rules/audiences';
import type { FilterRegistry } from '../../rules/registry';
import type { RuleInput } from '../history/change';
import { ownRuleOf, readablePatch } from './override-data';

/** Whether the override's own rule is off for everyone. Its other fields need not be readable. */
export function isKill(override: RuleInput | null, filters: FilterRegistry): boolean {
  const patch = readablePatch(override, filters) ?? readablePatch(ownRuleOf(override), filters);
  return !!patch?.rule && isOffForAll(patch.rule);
}
