import { defineFilter, type Condition } from '../filter';

export const wasAdded: Condition = {
  test: (evaluation, flag) => evaluation.added(flag) === true,
  reason(matched, evaluation, flag) {
    if (matched) return 'the app added it for this request';
    return evaluation.added(flag) === undefined
      ? 'the app did not add it for this request'
      : 'the test that the app added it with does not hold';
  },
};

export const added = defineFilter({
  name: 'added',
  description: 'On when the request has called req.features.add() for this flag.',
  params: {},
  needs: ['app'],
  compile: () => wasAdded,
  words: () => ({ clause: 'picked by the app' }),
});
