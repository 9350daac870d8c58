import { joinWords } from '../support/words';
import { Unanswerable } from './callbacks';
import type { Condition, Evaluation, Test } from './filter';

/** Tries the parts in order, until one gives the `decisive` answer: true for `any`, false for `all`. */
export function combine(parts: readonly Condition[], decisive: boolean): Condition {
  const tests = parts.map((part) => part.test);
  return {
    test: decisive
      ? (evaluation, flag) => indexOf(true, tests, evaluation, flag) >= 0
      : (evaluation, flag) => indexOf(false, tests, evaluation, flag) < 0,
    reason(matched, evaluation, flag) {
      const deciding =
        matched === decisive ? [parts[indexOf(decisive, tests, evaluation, flag)]!] : parts;
      const reasons = deciding.map((part) => part.reason(matched, evaluation, flag));
      return joinWords([...new Set(reasons)], 'and', 10) || 'its list of rules is empty';
    },
  };
}

/** Which test first returns `answer`, or -1. An unanswerable one matters only if there is none. */
function indexOf(answer: boolean, tests: Test[], evaluation: Evaluation, flag: string): number {
  let doubt: Unanswerable | undefined;
  for (let index = 0; index < tests.length; index++) {
    try {
      if (tests[index]!(evaluation, flag) === answer) return index;
    } catch (thrown) {
      if (!(thrown instanceof Unanswerable)) throw thrown;
      doubt = thrown;
    }
  }
  if (doubt) throw doubt;
  return -1;
}
