import { defineFilter } from '../filter';
import { percent, Rollout, rolloutParams, threshold, type RolloutParams } from '../rollout';

export const percentage = defineFilter<RolloutParams & { percentage: number }>({
  name: 'percentage',
  params: { percentage: percent, ...rolloutParams },
  required: ['percentage'],
  personal: true,
  compile(params, scope) {
    const rollout = new Rollout(params, scope.seed);
    const below = threshold(params.percentage);
    return {
      test: (evaluation) => rollout.includes(evaluation.visitor, below),
      reason: (matched, evaluation) => rollout.reason(matched, evaluation.visitor, below),
    };
  },
});
