import { joinWords } from '../../support/words';
import { defineFilter, indexOfAnswer, type Rule } from '../filter';
import { listOf, rule } from '../params';

export const any = defineFilter<{ of: Rule[] }>({
  name: 'any',
  params: { of: listOf(rule) },
  required: ['of'],
  parts: ({ of }) => of,
  compile({ of }, scope) {
    const parts = of.map((each) => scope.compile(each));
    const tests = parts.map((part) => part.test);
    return {
      test: (evaluation, flag) => indexOfAnswer(true, tests, evaluation, flag) >= 0,
      reason(matched, evaluation, flag) {
        if (matched)
          return parts[indexOfAnswer(true, tests, evaluation, flag)]!.reason(
            true,
            evaluation,
            flag,
          );
        const reasons = parts.map((part) => part.reason(false, evaluation, flag));
        return joinWords([...new Set(reasons)], 'and', 10) || 'its list of rules is empty';
      },
    };
  },
});
