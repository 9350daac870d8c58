import type { Snapshot } from '../../evaluation/snapshot';
import type { Rule } from '../../rules/filter';
import { parseTime } from '../../rules/time';
import { isBuiltIn, type Wording } from '../words/rule-words';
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
  const { start, end, from = 0, to = 100 } = rule as Rule & { start?: string; end?: string };
  const hasEnded = (): boolean => end !== undefined && parseTime(end)! <= now;
  const early = (): Verdict | false =>
    start !== undefined && now < parseTime(start)! && verdict(false, `it starts on ${time(start)}`);
  const share = (percentage: unknown): Verdict => {
    if (percentage === 0) return verdict(false, 'its share is 0%');
    const isAll = percentage === 100 && rule.by === undefined;
    return isAll ? verdict(true, 'its share is 100%') : verdict(undefined);
  };

  switch (isBuiltIn(rule, filters) && rule.filter) {
    case 'schedule':
      if (hasEnded()) return verdict(false, `it ended on ${time(end!)}`);
      return early() || verdict(true, 'its schedule is running');
    case 'ramp':
      return early() || share(hasEnded() || from === to ? to : undefined);
    case 'percentage':
      return share(rule.percentage);
    case 'users':
    case 'usergroup':
      return (rule[rule.filter] as string[]).length > 0
        ? verdict(undefined)
        : verdict(false, 'its list is empty');
    default:
      return verdict(undefined);
  }
}
