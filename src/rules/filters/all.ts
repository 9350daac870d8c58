import { combine } from '../combine';
import { defineFilter, type Rule } from '../filter';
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
  compile: ({ of }, scope) => combine(of.map(scope.compile), false),
  words({ of }, { wordsFor }) {
    const parts = of.map(wordsFor);
    if (parts.length === 1) return parts[0]!;
    const split = parts.find(({ share }) => share);
    const others = parts.filter((part) => part !== split);
    const who = split && `${split.share} of visitors ${clausesOf(others, 'and')}`;
    return { clause: clausesOf(parts, 'and'), who };
  },
});
