import { meaningOfBy, POSITIONS } from '../bucketing';
import { defineFilter, type Rule } from '../filter';
import { described } from '../params';
import { attributeTrait, LOGGED_IN, USER_ID, VISITOR_ID, type Trait } from '../samples';
import { attributeOf, commonAnswerAt, shareInWords } from '../rollout';
import { percent, Bucketer, rolloutParams, threshold, type RolloutParams } from '../rollout';

/** Enough to have some inside a share of 0.02%. */
const SAMPLE_IDS = 30_000;

function* sampleIds(): Iterable<string> {
  for (let id = 0; id < SAMPLE_IDS; id++) yield `sample ${id}`;
}

/** The id that a share goes by, and who has one. */
function idNamed(by: string): { trait: Trait; given: Rule } {
  const meaning = meaningOfBy(by);
  if (meaning === 'user') return { trait: USER_ID, given: LOGGED_IN };
  if (meaning === 'visitor') return { trait: VISITOR_ID, given: { filter: 'enabled' } };
  return { trait: attributeTrait(by), given: { filter: 'attribute', name: by, exists: true } };
}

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
  restated({ percentage: share, by, seed: own }, { seed }) {
    const rule = { filter: 'percentage', percentage: share, by, seed: own ?? seed };
    if (threshold(share) === 0) return { filter: 'disabled' };
    if (by === undefined) {
      const signedOut = [
        { filter: 'not', of: LOGGED_IN },
        { ...rule, by: 'visitor' },
      ];
      return {
        filter: 'any',
        of: [
          { ...rule, by: 'user' },
          { filter: 'all', of: signedOut },
        ],
      };
    }
    if (threshold(share) === POSITIONS) return idNamed(by).given;
    return own === undefined ? rule : undefined;
  },
  samples: ({ by }) => ({ ...idNamed(by!), values: sampleIds }),
  covers: (wide, narrow) =>
    wide.by === narrow.by && wide.seed === narrow.seed && narrow.percentage <= wide.percentage,
  commonAnswer: ({ percentage: share, by }) => commonAnswerAt(share, by, { isLasting: true }),
  attribute: attributeOf,
});
