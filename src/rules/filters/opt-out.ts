import { defineFilter, type Condition } from '../filter';

const hasNotDeclined: Condition = {
  test: (evaluation, flag) => evaluation.choice(flag) !== false,
  reason: (matched) => `the visitor has ${matched ? 'not ' : ''}declined it`,
};

export const optOut = defineFilter({
  name: 'opt-out',
  description: 'On for visitors who have not switched back.',
  params: {},
  needs: ['previews'],
  compile: () => hasNotDeclined,
  words: () => ({ clause: 'who have not switched back' }),
});
