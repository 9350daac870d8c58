import { joinWords } from '../../support/words';
import { defineFilter, indexOfAnswer, type Rule } from '../filter';
import { described, listOf, rule } from '../params';
import { clausesOf, whoOf } from '../words/phrases';

export const any = defineFilter<{ of: Rule[] }>({
  name: 'any',
  description: 'On when at least one of its rules matches.',
  params: { of: described(listOf(rule), 'The rules, of which one must match.') },
  required: ['of'],
  needs: [],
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
  words({ of }, { wordsFor }) {
    const parts = of.map(wordsFor);
    if (parts.length === 1) return parts[0]!;
    const who = parts.map(whoOf).slice(0, 6).join(', plus ') + (of.length > 6 ? ', and more' : '');
    return { clause: `(${clausesOf(parts, 'or') || 'of no kind'})`, who: who || 'nobody' };
  },
});
