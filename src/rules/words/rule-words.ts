// Who a rule matches, in the words of the dashboard and of the command's `list`.
import { joinWords } from '../../support/words';
import { withoutConstants } from '../constants';
import type { Rule } from '../filter';
import type { FilterRegistry } from '../registry';
import { variablesBehind } from '../variable-marks';
import { whoOf, type Words, type WordsScope } from './phrases';

/** What is needed to put a rule into words. */
export interface Wording extends Pick<WordsScope, 'time'> {
  filters: FilterRegistry;
  /** The reader may know which environment variables a rule reads, but not their values. */
  hidesVariables?: boolean;
}

/** What to say in place of this rule's parameters, if they are hidden, such as "the value of BETA". */
export function hiddenValue(rule: Rule, { hidesVariables }: Wording): string | undefined {
  const names = hidesVariables ? variablesBehind(rule) : [];
  return names.length > 0 ? `the value of ${joinWords(names, 'and')}` : undefined;
}

export function wordsOf(whole: Rule, wording: Wording): Words {
  function wordsFor(rule: Rule): Words {
    const hidden = hiddenValue(rule, wording);
    if (hidden) return { clause: `chosen by ${hidden}` };
    return wording.filters.of(rule).words(rule, { wordsFor, time: wording.time });
  }
  return wordsFor(hiddenValue(whole, wording) ? whole : withoutConstants(whole, wording.filters));
}

/** Such as "25% of visitors in DE or FR". */
export const whoMatches = (rule: Rule, wording: Wording): string => whoOf(wordsOf(rule, wording));
