import { defineFilter, type Condition } from '../filter';
import { FALSE_WORDS } from '../params';

const never: Condition = {
  constant: false,
  test: () => false,
  reason: () => 'it is disabled for everyone',
};

export const disabled = defineFilter({
  name: 'disabled',
  aliases: ['inactive', ...FALSE_WORDS],
  compile: () => never,
});
