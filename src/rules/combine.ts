import { joinWords } from '../support/words';
import { Unanswerable } from './callbacks';
import type { Condition, Evaluation } from './filter';

/**
 * Tries the parts in order, until one gives the answer that is `decisive`: true for `any`, and
 * false for `all`. A part that can't be answered matters only if no other part decides.
 */
export function combine(parts: readonly Condition[], decisive: boolean): Condition {
  const tests = parts.map((part) => part.test);
  function indexOfDeciding(evaluation: Evaluation, flag: string): number {
    let doubt: Unanswerable | undefined;
    for (let index = 0; index < tests.length; index++) {
      try {
        if (tests[index]!(evaluation, flag) === decisive) return index;
      } catch (thrown) {
        if (!(thrown instanceof Unanswerable)) throw thrown;
        doubt = thrown;
      }
    }
    if (doubt) throw doubt;
    return -1;
  }
  return {
    test: (evaluation, flag) => (indexOfDeciding(evaluation, flag) < 0 ? !decisive : decisive),
    reason(matched, evaluation, flag) {
      const deciding = matched === decisive ? [parts[indexOfDeciding(evaluation, flag)]!] : parts;
      const reasons = deciding.map((part) => part.reason(matched, evaluation, flag));
      return joinWords([...new Set(reasons)], 'and', 10) || 'its list of rules is empty';
    },
  };
}
