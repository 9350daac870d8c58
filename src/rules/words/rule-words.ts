// Who a rule matches, in the words of the dashboard and of the command's `list`.
import type { Rule } from '../filter';
import type { FilterRegistry } from '../registry';
import { whoOf, type Words, type WordsScope } from './phrases';

/** What is needed to put a rule into words. */
export interface Wording extends Pick<WordsScope, 'time'> {
  filters: FilterRegistry;
}

export function wordsOf(rule: Rule, { filters, time }: Wording): Words {
  const wordsFor = (part: Rule): Words => filters.of(part).words(part, { wordsFor, time });
  return wordsFor(rule);
}

/** Such as "25% of visitors in DE or FR". */
export const whoMatches = (rule: Rule, wording: Wording): string => whoOf(wordsOf(rule, wording));
