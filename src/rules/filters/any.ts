import { joinWords } from '../../support/words';
import { defineFilter, type Rule } from '../filter';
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
      test(run, flag) {
        for (let index = 0; index < tests.length; index++) {
          if (tests[index]!(run, flag)) return true;
        }
        return false;
      },
      reason(holds, run, flag) {
        if (holds) return parts.find((part) => part.test(run, flag))!.reason(true, run, flag);
        const reasons = parts.map((part) => part.reason(false, run, flag));
        return joinWords([...new Set(reasons)], 'and', 10) || 'its list of rules is empty';
      },
    };
  },
});
