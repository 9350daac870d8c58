import { defineFilter } from '../filter';
import { attributeOf, commonAnswerAt, shareInWords } from '../rollout';
import { percent, Bucketer, rolloutParams, threshold, type RolloutParams } from '../rollout';

export const percentage = defineFilter<RolloutParams & { percentage: number }>({
  name: 'percentage',
  params: { percentage: percent, ...rolloutParams },
  required: ['percentage'],
  needs: ['user', 'visitorId', 'attributes'],
  compile(params, scope) {
    const rollout = new Bucketer(params, scope.seed);
    const below = threshold(params.percentage);
    return {
      test: (evaluation) => rollout.includes(evaluation.visitor, below),
      reason: (matched, evaluation) => rollout.reason(matched, evaluation.visitor, below),
    };
  },
  words: ({ percentage: share, by }) => shareInWords(`${share}%`, by),
  covers: (wide, narrow) =>
    wide.by === narrow.by && wide.seed === narrow.seed && narrow.percentage <= wide.percentage,
  commonAnswer: ({ percentage: share, by }) => commonAnswerAt(share, by, { isLasting: true }),
  attribute: attributeOf,
});
