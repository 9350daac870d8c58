import { joinWords } from '../../support/words';
import { defineFilter, firstGiving, whoOf, type Rule } from '../filter';
import { listOf, rule } from '../params';

export const any = defineFilter<{ of: Rule[] }>({
  name: 'any',
  params: { of: listOf(rule) },
  required: ['of'],
  parts: ({ of }) => of,
  describe: ({ of }, inner) => {
    const parts = of.map(inner);
    if (parts.length === 1) return parts[0]!;
    const clauses = joinWords(
      parts.map(({ clause }) => clause),
      'or',
      6,
    );
    return {
      clause: `(${clauses || 'of no kind'})`,
      who:
        parts.map(whoOf).slice(0, 6).join(', plus ') + (parts.length > 6 ? ', and more' : '') ||
        'nobody',
    };
  },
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
