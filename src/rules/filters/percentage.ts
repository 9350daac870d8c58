import { defineFilter } from '../filter';
import { described } from '../params';
import { attributeOf, answerForEveryoneAt, shareInWords } from '../rollout';
import { percent, Bucketer, rolloutParams, threshold, type RolloutParams } from '../rollout';

export const percentage = defineFilter<RolloutParams & { percentage: number }>({
  name: 'percentage',
  description: 'On for a share of visitors. Each keeps their answer.',
  params: {
    percentage: described(percent, 'The share, from 0 to 100. 0.5 is half of one percent.'),
    ...rolloutParams,
  },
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
  answerForEveryone: ({ percentage: share, by }) =>
    answerForEveryoneAt(share, by, { isLasting: true }),
  attribute: attributeOf,
});
