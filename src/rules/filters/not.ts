import { defineFilter, type Rule } from '../filter';
import { described, rule } from '../params';
import { whoOf } from '../words/phrases';

export const not = defineFilter<{ of: Rule }>({
  name: 'not',
  description: 'On when its rule does not match.',
  params: { of: described(rule, 'The rule that must not match.') },
  required: ['of'],
  needs: [],
  parts: ({ of }) => [of],
  check: ({ of }) =>
    of.filter === 'any' && (of.of as Rule[]).length === 0
      ? { cause: '"not" of no rules would hold for everyone', fix: 'Add a rule to "of".' }
      : undefined,
  compile({ of }, scope) {
    const inner = scope.compile(of);
    const { test } = inner;
    const isConstant = of.filter === 'enabled' || of.filter === 'disabled';
    return {
      test: (evaluation, flag) => !test(evaluation, flag),
      reason: (matched, evaluation, flag) =>
        isConstant ? `its rule is "not ${of.filter}"` : inner.reason(!matched, evaluation, flag),
    };
  },
  words({ of }, { wordsFor }) {
    const inner = wordsFor(of);
    // "Other than a, plus b" would not say where the "other than" ends.
    return { clause: `other than ${of.filter === 'any' ? `those ${inner.clause}` : whoOf(inner)}` };
  },
});
