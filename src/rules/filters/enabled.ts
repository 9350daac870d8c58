import { defineFilter, type Condition } from '../filter';
import { TRUE_WORDS } from '../params';

const always: Condition = {
  constant: true,
  test: () => true,
  reason: () => 'it is enabled for everyone',
};

export const enabled = defineFilter({
  name: 'enabled',
  aliases: ['active', ...TRUE_WORDS],
  compile: () => always,
});
