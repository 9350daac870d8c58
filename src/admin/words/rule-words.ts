// Who a rule matches, in the words of the dashboard and of the command's `list`.
import type { Rule } from '../../rules/filter';
import { OPERATORS } from '../../rules/operators';
import { unsetVariable, type FilterRegistry } from '../../rules/registry';
import { groupName } from '../../rules/user';
import { joinWords, quote } from '../../support/words';

interface Words {
  /** To follow "visitors", such as "who are logged in". */
  clause: string;
  /** A better way to say "visitors" and the clause, such as "admins". */
  who?: string;
  /** For a rollout, such as "25%". */
  share?: string;
}

/** What is needed to put a rule into words. */
export interface Wording {
  filters: FilterRegistry;
  /** Formats a time as it is written in a rule. */
  time: (text: string) => string;
}

type Inner = (rule: Rule) => Words;
type Time = Wording['time'];

/** A sentence names this many of a list, and counts the rest. */
export const MOST_SPOKEN = 5;

/** An app's own filter may have the name of a built-in one. */
export const isBuiltIn = ({ filter }: Rule, filters: FilterRegistry): boolean =>
  filters.find(filter)!.params !== 'anything';

const PLACE = /(^|\.)(country|region|city)$/i;

const whoOf = ({ who, clause }: Words): string => who ?? `visitors ${clause}`;

const clausesOf = (parts: Words[], conjunction: 'and' | 'or'): string =>
  joinWords(
    parts.map(({ clause }) => clause),
    conjunction,
    6,
  );

function rollout(percentage: string, by: string | undefined): Words {
  const share = by === undefined ? percentage : `${percentage} (by ${by})`;
  return { share, clause: `in a rollout of ${share}`, who: `${share} of visitors` };
}

/** By the name of a built-in filter. Each gets a checked rule. */
const WORDS: Record<string, (rule: never, inner: Inner, time: Time) => Words> = {
  enabled: () => ({ clause: 'of any kind', who: 'everyone' }),
  disabled: () => ({ clause: 'of no kind', who: 'nobody' }),
  loggedin: () => ({ clause: 'who are logged in', who: 'logged-in visitors' }),
  admin: () => ({ clause: 'who are admins', who: 'admins' }),
  added: () => ({ clause: 'picked by the app' }),
  'opt-in': () => ({ clause: 'who choose to preview it' }),
  'opt-out': () => ({ clause: 'who have not switched back' }),
  segment: ({ segment }: { segment: string }) => ({ clause: `in the segment ${quote(segment)}` }),
  usergroup: ({ usergroup: groups }: { usergroup: string[] }) => ({
    clause: `in the group ${joinWords(groups.map(groupName).map(quote), 'or', MOST_SPOKEN) || '(none)'}`,
  }),
  ip: ({ in: listed }: { in: string[] }) => ({
    clause: `with an address in ${joinWords(listed, 'or', MOST_SPOKEN) || '(none)'}`,
  }),
  queryparam: ({ name, value }: { name: string; value?: string }) => ({
    clause: `with ${quote(value === undefined ? name : `${name}=${value}`)} in the URL`,
  }),
  feature: ({ feature, variant }: { feature: string; variant?: string[] }) => ({
    clause: `who have ${quote(feature)}${variant ? ` as ${joinWords(variant.map(quote), 'or', MOST_SPOKEN)}` : ''}`,
  }),
  [unsetVariable.name]: ({ variable }: { variable: string }) => ({
    clause: `chosen by ${variable} (not set here)`,
  }),
  percentage: ({ percentage, by }: { percentage: number; by?: string }) =>
    rollout(`${percentage}%`, by),

  ramp(rule: { start: string; end: string; from?: number; to?: number; by?: string }, _, time) {
    const { start, end, from = 0, to = 100, by } = rule;
    return rollout(`${from}% to ${to}% (from ${time(start)} to ${time(end)})`, by);
  },

  schedule({ start, end }: { start?: string; end?: string }, _, time) {
    const limits = [start && `from ${time(start)}`, end && `until ${time(end)}`];
    const clause = limits.filter(Boolean).join(' ');
    return { clause, who: `everyone ${clause}` };
  },

  users({ users: ids }: { users: string[] }) {
    const listed = `${ids.length.toLocaleString('en')} listed users`;
    const named = `${ids.length > 1 ? 'users' : 'user'} ${joinWords(ids, 'and')}`;
    if (ids.length === 0 || ids.length > MOST_SPOKEN) {
      return { clause: `who are among ${listed}`, who: listed };
    }
    const clause = `with the user id ${joinWords(ids, 'or')}`;
    return { clause, who: ids.length < MOST_SPOKEN ? named : listed };
  },

  attribute(rule: Rule & { name: string }) {
    const keys = Object.keys(OPERATORS).filter((key) => key in rule);
    const places = keys.length === 1 && PLACE.test(rule.name) && (rule.in ?? rule.equals);
    if (places) {
      return {
        clause: `in ${joinWords([places].flat() as string[], 'or', MOST_SPOKEN) || '(none)'}`,
      };
    }
    const phrases = keys.map((key) => OPERATORS[key]!.phrase(rule[key], true));
    return { clause: `whose ${rule.name.replace(/^\$/, '')} ${joinWords(phrases, 'and')}` };
  },

  not({ of }: { of: Rule }, inner) {
    const words = inner(of);
    // "Other than a, plus b" would not say where the "other than" ends.
    return { clause: `other than ${of.filter === 'any' ? `those ${words.clause}` : whoOf(words)}` };
  },

  any({ of }: { of: Rule[] }, inner) {
    const parts = of.map(inner);
    if (parts.length === 1) return parts[0]!;
    const who = parts.map(whoOf).slice(0, 6).join(', plus ') + (of.length > 6 ? ', and more' : '');
    return { clause: `(${clausesOf(parts, 'or') || 'of no kind'})`, who: who || 'nobody' };
  },

  all({ of }: { of: Rule[] }, inner) {
    const parts = of.map(inner);
    if (parts.length === 1) return parts[0]!;
    const split = parts.find(({ share }) => share);
    const others = parts.filter((part) => part !== split);
    const who = split && `${split.share} of visitors ${clausesOf(others, 'and')}`;
    return { clause: clausesOf(parts, 'and'), who };
  },
};

/** Such as "25% of visitors in DE or FR". */
export function whoMatches(rule: Rule, { filters, time }: Wording): string {
  const wordsFor: Inner = (part) =>
    isBuiltIn(part, filters) ? WORDS[part.filter]!(part as never, wordsFor, time) : ownWords(part);
  return whoOf(wordsFor(rule));
}

function ownWords({ filter, ...params }: Rule): Words {
  const given = Object.entries(params).map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
  const detail = given.length > 0 ? ` (${given.join(', ').replace(/(?<=^.{120}).+/s, '…')})` : '';
  return { clause: `whom the app's filter "${filter}" accepts${detail}` };
}
