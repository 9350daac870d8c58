import { defineFilter, type Condition } from '../filter';

const hasNotDeclined: Condition = {
  test: (evaluation, flag) => evaluation.choice(flag) !== false,
  reason: (matched) => `the visitor has ${matched ? 'not ' : ''}declined it`,
};

export const optOut = defineFilter({
  name: 'opt-out',
  personal: true,
  previewable: true,
  compile: () => hasNotDeclined,
});
