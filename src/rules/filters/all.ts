import { joinWords } from '../../support/words';
import { defineFilter, indexOfAnswer, type Rule } from '../filter';
import { described, listOf, rule } from '../params';
import { clausesOf } from '../words/phrases';

export const all = defineFilter<{ of: Rule[] }>({
  name: 'all',
  description: 'On when every one of its rules matches.',
  params: { of: described(listOf(rule), 'The rules that must all match.') },
  required: ['of'],
  needs: [],
  parts: ({ of }) => of,
  check: ({ of }) =>
    of.length === 0
      ? { cause: '"all" of no rules would hold for everyone', fix: 'Add a rule to "of".' }
      : undefined,
  compile({ of }, scope) {
    const parts = of.map((each) => scope.compile(each));
    const tests = parts.map((part) => part.test);
    return {
      test: (evaluation, flag) => indexOfAnswer(false, tests, evaluation, flag) < 0,
      reason(matched, evaluation, flag) {
        if (!matched)
          return parts[indexOfAnswer(false, tests, evaluation, flag)]!.reason(
            false,
            evaluation,
            flag,
          );
        const reasons = parts.map((part) => part.reason(true, evaluation, flag));
        return joinWords([...new Set(reasons)], 'and', 10);
      },
    };
  },
  words({ of }, { wordsFor }) {
    const parts = of.map(wordsFor);
    if (parts.length === 1) return parts[0]!;
    const split = parts.find(({ share }) => share);
    const others = parts.filter((part) => part !== split);
    const who = split && `${split.share} of visitors ${clausesOf(others, 'and')}`;
    return { clause: clausesOf(parts, 'and'), who };
  },
});
