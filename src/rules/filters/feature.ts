import { joinWords, quote } from '../../support/words';
import { defineFilter } from '../filter';
import { described, listOf, name } from '../params';
import { MOST_SPOKEN } from '../words/phrases';

export const feature = defineFilter<{ feature: string; variant?: string[] }>({
  name: 'feature',
  description: 'On when another flag is on.',
  params: {
    feature: described(name, "The other flag's name."),
    variant: described(
      listOf(name),
      'The variant that the other flag must have, or a list of them.',
    ),
  },
  required: ['feature'],
  needs: [],
  refersTo: (params) => ({ kind: 'flag', name: params.feature, variants: params.variant }),
  compile({ feature: other, variant: wanted }, scope) {
    scope.dependOn(other, { variant: wanted !== undefined });
    return {
      test: (evaluation) =>
        evaluation.isOn(other) && (!wanted || wanted.includes(evaluation.variantOf(other))),
      reason(matched, evaluation) {
        const label = `the flag ${quote(other)}`;
        if (!evaluation.isOn(other)) return `${label} is off`;
        if (!wanted) return `${label} is on`;
        const instead = matched
          ? ''
          : `, not ${joinWords(wanted.map(quote), 'or', 5) || 'a listed one'}`;
        return `${label} has the variant ${quote(evaluation.variantOf(other))}${instead}`;
      },
    };
  },
  words({ feature: other, variant }) {
    const as = variant ? ` as ${joinWords(variant.map(quote), 'or', MOST_SPOKEN)}` : '';
    return { clause: `who have ${quote(other)}${as}` };
  },
});
