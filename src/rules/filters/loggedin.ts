import { defineFilter, type Condition } from '../filter';

const hasUser: Condition = {
  test: (evaluation) => evaluation.visitor.certainUser !== undefined,
  reason: (matched) => `the visitor is ${matched ? '' : 'not '}logged in`,
};

export const loggedin = defineFilter({
  name: 'loggedin',
  description: 'On for visitors who are logged in.',
  params: {},
  needs: ['user'],
  compile: () => hasUser,
  words: () => ({ clause: 'who are logged in', who: 'logged-in visitors' }),
});
