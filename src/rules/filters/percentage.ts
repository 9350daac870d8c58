import { defineFilter } from '../filter';
import {
  percent,
  Rollout,
  rolloutAudience,
  rolloutParams,
  threshold,
  type RolloutParams,
} from '../rollout';

export const percentage = defineFilter<RolloutParams & { percentage: number }>({
  name: 'percentage',
  params: { percentage: percent, ...rolloutParams },
  required: ['percentage'],
  personal: true,
  describe: (params) => rolloutAudience(`${params.percentage}%`, params),
  compile(params, scope) {
    const rollout = new Rollout(params, scope.seed);
    const below = threshold(params.percentage);
    return {
      test: (evaluation) => rollout.includes(evaluation.visitor, below),
      reason: (matched, evaluation) => rollout.reason(matched, evaluation.visitor, below),
    };
  },
});
