import type { Snapshot } from './snapshot';
import type { Rule } from '../rules/filter';
import { hiddenValue, type Wording } from '../rules/words/rule-words';
import { PartialEvaluator, verdict, type Verdict } from './partial-evaluator';

export type State = 'on' | 'off' | 'some';

export const stateOf = ({ matches }: Verdict): State =>
  matches === undefined ? 'some' : matches ? 'on' : 'off';

/** Judges for all visitors at once, at this moment. */
export function evaluatorForAll(
  snapshot: Pick<Snapshot, 'definitions' | 'filters'>,
  wording: Wording,
): PartialEvaluator {
  const now = Date.now();
  return new PartialEvaluator(snapshot, (rule) => verdictForAll(rule, wording, now));
}

export function verdictForAll(rule: Rule, wording: Wording, now: number): Verdict {
  const common = wording.filters.of(rule).answerForEveryone?.(rule, now, wording.time);
  if (!common) return verdict(undefined);
  const hidden = hiddenValue(rule, wording);
  const who = common.matches ? 'everyone' : 'nobody';
  return verdict(common.matches, hidden ? `${hidden} lets ${who} in` : common.reason);
}
