import { joinWords } from '../../support/words';
import { defineFilter, firstGiving, type Rule } from '../filter';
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
    return {
      test: (evaluation, flag) => !firstGiving(false, parts, evaluation, flag),
      reason(matched, evaluation, flag) {
        if (!matched)
          return firstGiving(false, parts, evaluation, flag)!.reason(false, evaluation, flag);
        const reasons = parts.map((part) => part.reason(true, evaluation, flag));
        return joinWords([...new Set(reasons)], 'and', 10);
      },
    };
  },
});
