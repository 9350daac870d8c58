import { defineFilter, type Condition } from '../filter';

export const wasAdded: Condition = {
  test: (run, flag) => run.added(flag) === true,
  reason(holds, run, flag) {
    if (holds) return 'the app added it for this request';
    return run.added(flag) === undefined
      ? 'the app did not add it for this request'
      : 'the test that the app added it with does not hold';
  },
};

export const added = defineFilter({
  name: 'added',
  personal: true,
  describe: () => ({ clause: 'picked by the app' }),
  compile: () => wasAdded,
});
