import { defineFilter, failing, type Rule } from '../filter';
import { described, listOf, name, rule } from '../params';

/**
 * Stands in for a rule whose environment variable is not set. No config can name it, and only the
 * command compiles it. `of` keeps what is known of the rule's references.
 */
export const unsetVariable = defineFilter<{ variable: string; of?: Rule[] }>({
  name: '(unset variable)',
  description: 'Has no answer.',
  params: {
    variable: described(name, "The variable's name."),
    of: described(listOf(rule), 'The references in the rule.'),
  },
  required: ['variable'],
  needs: [],
  parts: ({ of = [] }) => of,
  compile: ({ variable }) =>
    failing('CONFIG_INVALID', `the environment variable ${variable} is not set here`),
  words: ({ variable }) => ({ clause: `chosen by ${variable} (not set here)` }),
});
