import { defineFilter, type Condition } from '../filter';

const hasUser: Condition = {
  test: (run) => run.subject.user !== undefined,
  reason: (holds) => `the visitor is ${holds ? '' : 'not '}logged in`,
};

export const loggedin = defineFilter({ name: 'loggedin', personal: true, compile: () => hasUser });
