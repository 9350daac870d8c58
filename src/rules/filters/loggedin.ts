import { defineFilter, type Condition } from '../filter';
import { ODD_TEXT, USER_ID } from '../samples';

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
  samples: () => ({ trait: USER_ID, values: () => [ODD_TEXT] }),
});
