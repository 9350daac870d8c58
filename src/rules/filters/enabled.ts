import { defineFilter, type Condition } from '../filter';
import { TRUE_WORDS } from '../params';

const always: Condition = {
  fixedAnswer: true,
  test: () => true,
  reason: () => 'it is enabled for everyone',
};

export const enabled = defineFilter({
  name: 'enabled',
  aliases: ['active', ...TRUE_WORDS],
  description: 'On for everyone.',
  params: {},
  needs: [],
  compile: () => always,
  words: () => ({ clause: 'of any kind', who: 'everyone' }),
  answerForEveryone: () => ({ matches: true, reason: 'it is on for everyone' }),
});
