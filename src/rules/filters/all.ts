import { joinWords } from '../../support/words';
import { defineFilter, type Audience, type Rule, type Test } from '../filter';
import { listOf, rule } from '../params';

function every(tests: readonly Test[]): Test {
  const [first, second] = tests as [Test, Test];
  // Most have two parts, and without the array there is less to fetch from memory.
  if (tests.length === 2) return (run, flag) => first(run, flag) && second(run, flag);
  return (run, flag) => {
    for (let index = 0; index < tests.length; index++) {
      if (!tests[index]!(run, flag)) return false;
    }
    return true;
  };
}

export const all = defineFilter<{ of: Rule[] }>({
  name: 'all',
  params: { of: listOf(rule) },
  required: ['of'],
  parts: ({ of }) => of,
  check: ({ of }) =>
    of.length === 0
      ? { cause: '"all" of no rules would hold for everyone', fix: 'Add a rule to "of".' }
      : undefined,
  describe: ({ of }, inner) => {
    const parts = of.map(inner);
    if (parts.length === 1) return parts[0]!;
    const rollout = parts.find(({ share }) => share);
    const clauses = (list: Audience[]): string =>
      joinWords(
        list.map(({ clause }) => clause),
        'and',
        6,
      );
    const others = clauses(parts.filter((part) => part !== rollout));
    return { clause: clauses(parts), who: rollout && `${rollout.share} of visitors ${others}` };
  },
  compile({ of }, scope) {
    const parts = of.map((each) => scope.compile(each));
    const tests = parts.map((part) => part.test);
    return {
      test: every(tests),
      reason(holds, run, flag) {
        if (!holds) return parts.find((part) => !part.test(run, flag))!.reason(false, run, flag);
        const reasons = parts.map((part) => part.reason(true, run, flag));
        return joinWords([...new Set(reasons)], 'and', 10);
      },
    };
  },
});
