import { defineFilter, type Condition } from '../filter';

const hasChosen: Condition = {
  test: (evaluation, flag) => evaluation.choice(flag) === true,
  reason: (matched) => `the visitor has ${matched ? '' : 'not '}chosen to preview it`,
};

export const optIn = defineFilter({
  name: 'opt-in',
  description: 'On for visitors who choose to preview it.',
  params: {},
  needs: ['previews'],
  compile: () => hasChosen,
  words: () => ({ clause: 'who choose to preview it' }),
});
