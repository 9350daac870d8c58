import { defineFilter, type Condition } from '../filter';

const hasNotDeclined: Condition = {
  test: (run, flag) => run.choice(flag) !== false,
  reason: (holds) => `the visitor has ${holds ? 'not ' : ''}declined it`,
};

export const optOut = defineFilter({
  name: 'opt-out',
  personal: true,
  previewable: true,
  describe: () => ({ clause: 'who have not switched back' }),
  compile: () => hasNotDeclined,
});
