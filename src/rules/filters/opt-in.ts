import { defineFilter, type Condition } from '../filter';

const hasChosen: Condition = {
  test: (run, flag) => run.choice(flag) === true,
  reason: (holds) => `the visitor has ${holds ? '' : 'not '}chosen to preview it`,
};

export const optIn = defineFilter({
  name: 'opt-in',
  personal: true,
  previewable: true,
  describe: () => ({ clause: 'who choose to preview it' }),
  compile: () => hasChosen,
});
