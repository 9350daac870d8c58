// What differs between two lists of audiences, one sentence at a time.
import { isDeepStrictEqual } from 'node:util';
import { toAudiences, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import { isRollout } from '../../rules/rollout';
import { audienceInWords, isTextList } from '../../rules/words/audience-words';
import { listing, longLists, nounFor, type Listing } from '../../rules/words/audience-words';
import { MOST_SPOKEN } from '../../rules/words/phrases';
import { hiddenValue, whoMatches, type Wording } from '../../rules/words/rule-words';
import { groupBy } from '../../support/group-by';
import { capitalized, counted, joinWords, quote } from '../../support/words';

export interface Difference {
  kind: 'add' | 'remove' | 'change';
  text: string;
  /** What `text` is too short to say. */
  details: Detail[];
}

interface Detail {
  text?: string;
  lists?: Listing[];
}

/** These show in a rule's words, so a change to them needs no more said. */
const SPOKEN_PARAMS = ['filter', 'percentage', 'start', 'end', 'from', 'to', 'segment', 'feature'];

export const difference = (
  text: string,
  kind: Difference['kind'] = 'change',
  details: Detail[] = [],
): Difference => ({ kind, text, details });

/** `noun` is "audience" or "exception". */
export function audienceDifferences(
  before: Rule | undefined,
  after: Rule | undefined,
  noun: string,
  wording: Wording,
): Difference[] {
  const words = (audience: Audience): string => audienceInWords(audience, wording);
  const pairs = paired(toAudiences(before), toAudiences(after), kindOfAudience);
  if (pairs.length === 0 && !isDeepStrictEqual(before, after))
    return [difference(`Writes the same ${noun}s in another way`)];
  return pairs.map(([old, now]) => {
    if (old && now) {
      const text = `Changes the ${noun}: ${[...new Set([words(old), words(now)])].join(' → ')}`;
      return difference(text, 'change', conditionDetails(old, now, wording));
    }
    const details = [{ lists: longLists((now ?? old)!, wording) }];
    return now
      ? difference(`Adds the ${noun}: ${words(now)}`, 'add', details)
      : difference(`Removes the ${noun}: ${words(old!)}`, 'remove', details);
  });
}

/** Conditions of one kind are taken for versions of each other. */
const kindOf = (rule: Rule): string =>
  isRollout(rule) ? 'share' : `${rule.filter.replace('opt-out', 'opt-in')} ${rule.name as string}`;

/** The kind of its first condition that says who is in it. An edit adds new conditions last. */
export function kindOfAudience(audience: Audience): string {
  const first = audience.find(
    (it) => !isRollout(it) && !['schedule', 'feature'].includes(it.filter),
  );
  return first ? kindOf(first) : '';
}

/** The items that `others` does not have. */
export function without<Item>(items: readonly Item[], others: readonly Item[]): Item[] {
  const textOf = (item: Item): string => (typeof item === 'string' ? item : JSON.stringify(item));
  const known = new Set(others.map(textOf));
  return items.filter((item) => !known.has(textOf(item)));
}

/** What is not on both sides, each with a counterpart of its kind if it has one. */
function paired<Item>(
  before: readonly Item[],
  after: readonly Item[],
  kindOfItem: (item: Item) => string,
): [old?: Item, now?: Item][] {
  const gone = groupBy(without(before, after).reverse(), kindOfItem);
  const pairs = without(after, before).map((now): [Item?, Item?] => [
    gone.get(kindOfItem(now))?.pop(),
    now,
  ]);
  const left = [...gone.values()].flat().reverse();
  return [...pairs, ...left.map((old): [Item] => [old])];
}

function conditionDetails(before: Audience, after: Audience, wording: Wording): Detail[] {
  const { filters } = wording;
  const simplest = (audience: Audience): Rule[] =>
    audience.flatMap((rule) => filters.flatten(rule)).filter((rule) => !filters.of(rule).parts);
  const pairs = paired(simplest(before), simplest(after), kindOf);
  if (pairs.length === 0) return [{ text: 'Arranges the same conditions in another way' }];
  return pairs.flatMap(([old, now]) => {
    if (old && now) return paramDetails(old, now, wording);
    const rule = (now ?? old)!;
    const text = `${now ? 'Adds' : 'Removes'} the condition: ${whoMatches(rule, wording)}`;
    return { text, lists: longLists([rule], wording) };
  });
}

function paramDetails(before: Rule, after: Rule, wording: Wording): Detail[] {
  if (hiddenValue(before, wording) ?? hiddenValue(after, wording)) return [];
  const isSpoken =
    wording.filters.isBuiltIn(after) && whoMatches(before, wording) !== whoMatches(after, wording);
  return Object.keys({ ...before, ...after }).flatMap((key) => {
    const [old, now] = [before[key], after[key]];
    if (isDeepStrictEqual(old, now) || (isSpoken && SPOKEN_PARAMS.includes(key))) return [];
    if (!isTextList(old ?? []) || !isTextList(now ?? []))
      return { text: valueChange(key, old, now) };
    // A list that comes or goes is named, since `in` and `notIn` mean opposite things.
    const noun = old && now ? nounFor(key) : `${quote(key)} value`;
    return listDetail((old ?? []) as string[], (now ?? []) as string[], noun);
  });
}

function listDetail(before: string[], after: string[], noun: string): Detail {
  const sides = [
    { verb: 'adds', label: 'added', items: [...new Set(without(after, before))] },
    { verb: 'removes', label: 'removed', items: [...new Set(without(before, after))] },
  ].filter(({ items }) => items.length > 0);
  const phrases = sides.map(({ verb, items }) =>
    items.length > MOST_SPOKEN
      ? `${verb} ${counted(items.length, noun)}`
      : `${verb} the ${noun}${items.length > 1 ? 's' : ''} ${joinWords(items, 'and')}`,
  );
  return {
    text: capitalized(phrases.join(', ') || `lists the same ${noun}s in another way`),
    lists: sides
      .filter(({ items }) => items.length > MOST_SPOKEN)
      .map(({ label, items }) =>
        listing(`Show the ${items.length.toLocaleString('en')} ${label}`, items),
      ),
  };
}

/** Such as `"owner": "ann" → not set`. */
export function valueChange(key: string, before: unknown, after: unknown): string {
  const shown = (value: unknown): string => JSON.stringify(value) ?? 'not set';
  return `${quote(key)}: ${shown(before)} → ${shown(after)}`;
}
