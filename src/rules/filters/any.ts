import { joinWords } from '../../support/words';
import { defineFilter, firstGiving, type Rule } from '../filter';
import { listOf, rule } from '../params';

export const any = defineFilter<{ of: Rule[] }>({
  name: 'any',
  params: { of: listOf(rule) },
  required: ['of'],
  parts: ({ of }) => of,
  compile({ of }, scope) {
    const parts = of.map((each) => scope.compile(each));
    return {
      test: (evaluation, flag) => !!firstGiving(true, parts, evaluation, flag),
      reason(matched, evaluation, flag) {
        if (matched)
          return firstGiving(true, parts, evaluation, flag)!.reason(true, evaluation, flag);
        const reasons = parts.map((part) => part.reason(false, evaluation, flag));
        return joinWords([...new Set(reasons)], 'and', 10) || 'its list of rules is empty';
      },
    };
  },
});
