// What a filter builds its words from.
import { joinWords, quote } from '../../support/words';
import { asText } from '../context/user';
import type { Rule } from '../values';

/** Who a rule matches, for the dashboard and the command's `list`. */
export interface Words {
  /** To follow "visitors", such as "who are logged in". */
  clause: string;
  /** A better way to say "visitors" and the clause, such as "admins". */
  who?: string;
  /** For an audience that has this condition alone, such as "staff (group)". */
  label?: string;
  /** For a rollout, such as "25%". */
  share?: string;
}

export interface WordsScope {
  wordsFor: (rule: Rule) => Words;
  /** Formats a time as it is written in a rule. */
  time: (text: string) => string;
}

/** A sentence names this many of a list, and counts the rest. */
export const MOST_SPOKEN = 5;

export const whoOf = ({ who, clause }: Words): string => who ?? `visitors ${clause}`;

export const anyOf = (items: readonly string[]): string =>
  joinWords(items, 'or', MOST_SPOKEN) || '(none)';

export const clausesOf = (parts: Words[], conjunction: 'and' | 'or'): string =>
  joinWords(
    parts.map(({ clause }) => clause),
    conjunction,
    6,
  );

/** Such as `they are in "staff" and "beta"`, or nothing if no value has any text. */
export function valuesInWords(lead: string, ...given: unknown[]): string {
  const items = given.flatMap((each) => (each instanceof Set ? [...(each as Set<unknown>)] : each));
  const texts = items.flatMap((item) => asText(item) ?? []);
  return texts.length > 0 ? `${lead} ${joinWords(texts.map(quote), 'and', MOST_SPOKEN)}` : '';
}
