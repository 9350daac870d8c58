import { readOverrideData } from '../config/read-override';
import { toAudiences } from '../rules/audiences';
import type { Rule } from '../rules/filter';
import type { Entry } from '../stores/store';
import { ConfigError } from '../support/errors';
import type { Overrides } from './overrides';

const matchesNobody = ({ filter, percentage }: Rule): boolean =>
  filter === 'disabled' || (filter === 'percentage' && percentage === 0);

/** Whether a change turns its flag off for everyone, by its own rule or by leaving it to the file's. */
export function isKill({ file, filters }: Overrides, { name, after }: Entry): boolean {
  try {
    const own = after === null ? undefined : readOverrideData(name, after, filters).rule;
    const rule = own ?? file.flags.get(name)?.rule;
    return !!rule && toAudiences(rule).every((audience) => audience.some(matchesNobody));
  } catch (error) {
    if (error instanceof ConfigError) return false;
    throw error;
  }
}
