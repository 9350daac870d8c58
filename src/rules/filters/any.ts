import { combine } from '../combine';
import { defineFilter, type Rule } from '../filter';
import { described, listOf, rule } from '../params';
import { clausesOf, whoOf } from '../words/phrases';

export const any = defineFilter<{ of: Rule[] }>({
  name: 'any',
  description: 'On when at least one of its rules matches.',
  params: { of: described(listOf(rule), 'The rules, of which one must match.') },
  required: ['of'],
  needs: [],
  parts: ({ of }) => of,
  compile: ({ of }, scope) => combine(of.map(scope.compile), true),
  words({ of }, { wordsFor }) {
    const parts = of.map(wordsFor);
    if (parts.length === 1) return parts[0]!;
    const who = parts.map(whoOf).slice(0, 6).join(', plus ') + (of.length > 6 ? ', and more' : '');
    return { clause: `(${clausesOf(parts, 'or')})`, who };
  },
});
