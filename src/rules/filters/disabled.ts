import { defineFilter, type Condition } from '../filter';
import { FALSE_WORDS } from '../params';

const never: Condition = {
  fixedAnswer: false,
  test: () => false,
  reason: () => 'it is disabled for everyone',
};

export const disabled = defineFilter({
  name: 'disabled',
  aliases: ['inactive', ...FALSE_WORDS],
  description: 'Off for everyone.',
  params: {},
  needs: [],
  compile: () => never,
  words: () => ({ clause: 'of no kind', who: 'nobody' }),
  answerForEveryone: () => ({ matches: false, reason: 'it is turned off' }),
});
