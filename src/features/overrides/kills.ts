import { readOverrideData } from '../../config/read/read-override';
import { isOffForAll } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { FilterRegistry } from '../../rules/registry';
import { ConfigError } from '../../support/errors';
import type { RuleInput } from '../history/change';
import { ownRuleOf } from './override-data';

/** Whether the override's own rule is off for everyone. Its other fields need not be readable. */
export function isKill(override: RuleInput | null, filters: FilterRegistry): boolean {
  const read = (data: unknown): Rule | undefined => {
    try {
      return data === null ? undefined : readOverrideData('', data, filters).rule;
    } catch (error) {
      if (error instanceof ConfigError) return undefined;
      throw error;
    }
  };
  const rule = read(override) ?? read(ownRuleOf(override) ?? null);
  return !!rule && isOffForAll(rule);
}
