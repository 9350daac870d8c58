import { readOverrideData } from '../config/read/read-override';
import { toAudiences } from '../rules/audiences';
import type { Rule } from '../rules/filter';
import type { Draft } from '../stores/store';
import { ConfigError } from '../support/errors';
import type { ChangeEntry } from './change';
import type { Overrides } from './overrides';

const matchesNobody = ({ filter, percentage }: Rule): boolean =>
  filter === 'disabled' || (filter === 'percentage' && percentage === 0);

export const isOffForAll = (rule: Rule): boolean =>
  toAudiences(rule).every((audience) => audience.some(matchesNobody));

/** Whether a change turns its flag off for everyone, by its own rule or by leaving it to the file's. */
export function isKill({ file, filters }: Overrides, { name, after }: Draft): boolean {
  try {
    const own = after === null ? undefined : readOverrideData(name, after, filters).rule;
    const rule = own ?? file.flags.get(name)?.rule;
    return !!rule && isOffForAll(rule);
  } catch (error) {
    if (error instanceof ConfigError) return false;
    throw error;
  }
}

/** A lock sets every override aside, so it can turn a killed flag back on. */
export function killsLiftedByLocks(
  overrides: Overrides,
  changes: readonly ChangeEntry[],
): ChangeEntry[] {
  return changes.filter((change) => {
    const flag = overrides.file.flags.get(change.name);
    return flag?.locked && !isOffForAll(flag.rule) && isKill(overrides, change);
  });
}
