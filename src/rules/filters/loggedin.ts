import { defineFilter, type Condition } from '../filter';

const hasUser: Condition = {
  test: (run) => run.subject.user !== undefined,
  reason: (holds) => `the visitor is ${holds ? '' : 'not '}logged in`,
};

export const loggedin = defineFilter({
  name: 'loggedin',
  personal: true,
  describe: () => ({ clause: 'who are logged in', who: 'logged-in visitors' }),
  compile: () => hasUser,
});
