import { joinWords } from '../../support/words';
import { defineFilter, type Rule } from '../filter';
import { listOf, rule } from '../params';

export const all = defineFilter<{ of: Rule[] }>({
  name: 'all',
  params: { of: listOf(rule) },
  required: ['of'],
  parts: ({ of }) => of,
  check: ({ of }) =>
    of.length === 0
      ? { cause: '"all" of no rules would hold for everyone', fix: 'Add a rule to "of".' }
      : undefined,
  compile({ of }, scope) {
    const parts = of.map((each) => scope.compile(each));
    const tests = parts.map((part) => part.test);
    return {
      test(run, flag) {
        for (let index = 0; index < tests.length; index++) {
          if (!tests[index]!(run, flag)) return false;
        }
        return true;
      },
      reason(holds, run, flag) {
        if (!holds) return parts.find((part) => !part.test(run, flag))!.reason(false, run, flag);
        const reasons = parts.map((part) => part.reason(true, run, flag));
        return joinWords([...new Set(reasons)], 'and', 10);
      },
    };
  },
});
