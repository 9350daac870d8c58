// What differs between two lists of audiences, one sentence at a time.
import { isDeepStrictEqual } from 'node:util';
import { ruleOfAudience, toAudiences, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import { isRollout } from '../../rules/rollout';
import { counted, joinWords, quote } from '../../support/words';
import { audienceInWords, isTextList } from '../../rules/words/audience-words';
import { listing, longLists, nounFor, type Listing } from '../../rules/words/audience-words';
import { MOST_SPOKEN } from '../../rules/words/phrases';
import { hiddenValue, whoMatches, type Wording } from '../../rules/words/rule-words';

export interface Difference {
  kind: 'add' | 'remove' | 'change';
  text: string;
  /** What `text` is too short to say. */
  details: Detail[];
}

export interface Detail {
  text?: string;
  lists?: Listing[];
}

/** These show in a rule's words, so a change to them needs no more said. */
const SPOKEN_PARAMS = ['filter', 'percentage', 'start', 'end', 'from', 'to', 'segment', 'feature'];

/** `noun` is "audience" or "exception". */
export function audienceDifferences(
  before: Rule | undefined,
  after: Rule | undefined,
  noun: string,
  wording: Wording,
): Difference[] {
  const words = (audience: Audience): string => audienceInWords(audience, wording);
  const whole = (kind: 'add' | 'remove', audience: Audience): Difference => ({
    kind,
    text: `${kind === 'add' ? 'Adds' : 'Removes'} the ${noun}: ${words(audience)}`,
    details: [{ lists: longLists(audience, wording) }],
  });
  const differences = paired(toAudiences(before), toAudiences(after), likeness).map(
    ([old, now]): Difference => {
      if (!old || !now) return whole(now ? 'add' : 'remove', (now ?? old)!);
      const change = words(old) === words(now) ? words(now) : `${words(old)} → ${words(now)}`;
      const details = conditionDetails(old, now, wording);
      return { kind: 'change', text: `Changes the ${noun}: ${change}`, details };
    },
  );
  if (differences.length > 0 || isDeepStrictEqual(before, after)) return differences;
  return [{ kind: 'change', text: `Writes the same ${noun}s in another way`, details: [] }];
}

/** Conditions of one kind are taken for versions of each other. */
export const kindOf = (rule: Rule): string =>
  JSON.stringify(
    isRollout(rule) ? ['percentage'] : [rule.filter.replace('opt-out', 'opt-in'), rule.name],
  );

/** Above 0 if one may be an edit of the other. A share or a schedule alone does not say who. */
export function likeness(a: Audience, b: Audience): number {
  const saysWho = (rule: Rule): boolean => !isRollout(rule) && rule.filter !== 'schedule';
  const shared = a.filter((rule) => b.some((other) => kindOf(rule) === kindOf(other)));
  if (!shared.some(saysWho)) return [...a, ...b].some(saysWho) ? 0 : 1 + shared.length;
  const same = shared.filter((rule) => b.some((other) => isDeepStrictEqual(rule, other)));
  return shared.length + same.length;
}

/** What is not on both sides, each with its most alike counterpart if it has one. */
function paired<Item>(
  before: readonly Item[],
  after: readonly Item[],
  alike: (a: Item, b: Item) => number,
): [Item | undefined, Item | undefined][] {
  const left = [...before];
  const fresh = after.filter((item) => {
    const index = left.findIndex((old) => isDeepStrictEqual(old, item));
    return index < 0 || !left.splice(index, 1);
  });
  const pairs = fresh.map((item): [Item | undefined, Item] => {
    const scores = left.map((old) => alike(old, item));
    const best = scores.reduce((most, score) => Math.max(most, score), 0);
    return [best > 0 ? left.splice(scores.indexOf(best), 1)[0] : undefined, item];
  });
  return [...pairs, ...left.map((old): [Item, undefined] => [old, undefined])];
}

function conditionDetails(before: Audience, after: Audience, wording: Wording): Detail[] {
  const pairs = paired(before, after, (a, b) => Number(kindOf(a) === kindOf(b)));
  if (pairs.length === 0) return [{ text: 'Only the order of its conditions changes' }];
  return pairs.flatMap(([old, now]) => {
    if (old && now) return paramDetails(old, now, wording);
    const rule = ruleOfAudience([(now ?? old)!]);
    const text = `${now ? 'Now' : 'No longer'} limited to ${whoMatches(rule, wording).replace(/^everyone /, 'the time ')}`;
    return { text, lists: longLists([rule], wording) };
  });
}

function paramDetails(before: Rule, after: Rule, wording: Wording): Detail[] {
  if (hiddenValue(before, wording) ?? hiddenValue(after, wording)) return [];
  const isOurs = wording.filters.isBuiltIn(after);
  const isSpoken = isOurs && whoMatches(before, wording) !== whoMatches(after, wording);
  return [...new Set([...Object.keys(before), ...Object.keys(after)])].flatMap((key) => {
    const [old, now] = [before[key], after[key]];
    if (isDeepStrictEqual(old, now) || (isSpoken && SPOKEN_PARAMS.includes(key))) return [];
    if (isOurs && key === 'of') {
      const parts = (of: unknown): Rule[] => [of as Rule].flat();
      return innerDetails(parts(old), parts(now), after.filter, wording);
    }
    if (isTextList(old ?? []) && isTextList(now ?? [])) {
      const detail = listDetail((old ?? []) as string[], (now ?? []) as string[], nounFor(key));
      const isSwapped = old === undefined || now === undefined;
      return isSwapped ? { ...detail, text: `${quote(key)}: ${detail.text}` } : detail;
    }
    return { text: valueChange(key, old, now) };
  });
}

/** Inside `not` or `any`, "limited to" would not be true, so these only say what comes and goes. */
function innerDetails(before: Rule[], after: Rule[], filter: string, wording: Wording): Detail[] {
  const details = paired(before, after, (a, b) => Number(kindOf(a) === kindOf(b))).flatMap(
    ([old, now]): Detail[] => {
      const rule = (now ?? old)!;
      const words = whoMatches(rule, wording);
      if (old && now) return [{ text: `now ${words}` }, ...paramDetails(old, now, wording)];
      return [{ text: `${now ? 'adds' : 'removes'} ${words}`, lists: longLists([rule], wording) }];
    },
  );
  return details.map((detail) => ({ ...detail, text: `Inside "${filter}": ${detail.text}` }));
}

function listDetail(before: string[], after: string[], noun: string): Detail {
  const without = (items: string[], others: string[]): string[] => {
    const known = new Set(others);
    return [...new Set(items.filter((item) => !known.has(item)))];
  };
  const sides = [
    { verb: 'adds', label: 'added', items: without(after, before) },
    { verb: 'removes', label: 'removed', items: without(before, after) },
  ].filter(({ items }) => items.length > 0);
  const phrases = sides.map(({ verb, items }) =>
    items.length > MOST_SPOKEN
      ? `${verb} ${counted(items.length, noun)}`
      : `${verb} the ${noun}${items.length > 1 ? 's' : ''} ${joinWords(items, 'and')}`,
  );
  return {
    text: phrases.join(', ') || `lists the same ${noun}s in another way`,
    lists: sides
      .filter(({ items }) => items.length > MOST_SPOKEN)
      .map(({ label, items }) =>
        listing(`Show the ${items.length.toLocaleString('en')} ${label}`, items),
      ),
  };
}

/** Such as `"owner" goes from "ann" to nothing`. */
export function valueChange(key: string, before: unknown, after: unknown): string {
  const shown = (value: unknown): string =>
    value === undefined ? 'not set' : JSON.stringify(value);
  return `${quote(key)}: ${shown(before)} → ${shown(after)}`;
}
