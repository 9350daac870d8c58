import type { Snapshot } from '../../evaluation/snapshot';
import type { Rule } from '../../rules/filter';
import type { Wording } from '../words/rule-words';
import { Judge, verdict, type Verdict } from './judge';

export type State = 'on' | 'off' | 'some';

export const stateOf = ({ matches }: Verdict): State =>
  matches === undefined ? 'some' : matches ? 'on' : 'off';

/** Judges for all visitors at once, at this moment. */
export function judgeNow(snapshot: Snapshot, wording: Wording): Judge {
  const now = Date.now();
  return new Judge(snapshot, (rule) => verdictForAll(rule, wording, now));
}

export function verdictForAll(rule: Rule, { filters, time }: Wording, now: number): Verdict {
  const common = filters.of(rule).commonAnswer?.(rule, now, time);
  return common ? verdict(common.matches, common.reason) : verdict(undefined);
}
