import { ruleOfAudience, toAudiences, type Audience } from '../audiences';
import type { Rule } from '../filter';
import type { FlagDefinition } from '../flag';
import { totalWeight, type Variant } from '../variants';
import { capitalized, counted, joinWords, quote } from '../../support/words';
import { MOST_SPOKEN, whoOf } from './phrases';
import { hiddenValue, whoMatches, wordsOf, type Wording } from './rule-words';

/** A list that is too long for a sentence, for a page to show when asked. */
export interface Listing {
  label: string;
  items: readonly string[];
  /** How many are left out. */
  more: number;
}

const MOST_LISTED = 1000;

export const listing = (label: string, items: readonly string[]): Listing => ({
  label,
  items: items.slice(0, MOST_LISTED),
  more: Math.max(0, items.length - MOST_LISTED),
});

/** Such as "10% of visitors in DE or FR, from 5 Jan 2027 09:00 New York". */
export function audienceInWords(audience: Audience, wording: Wording): string {
  const schedules = audience.filter(
    (rule) =>
      rule.filter === 'schedule' && wording.filters.isBuiltIn(rule) && !hiddenValue(rule, wording),
  );
  const words = wordsOf(
    ruleOfAudience(audience.filter((rule) => !schedules.includes(rule))),
    wording,
  );
  return [
    // A label keeps its case, since a capital makes another group.
    words.label ?? capitalized(whoOf(words)),
    ...schedules.map((schedule) => whoMatches(schedule, wording).replace(/^everyone /, '')),
  ].join(', ');
}

/** To follow "only when", such as `"payments" is on`. */
export function prerequisiteInWords({ feature, variant }: Rule): string {
  const variants = (variant as string[] | undefined)?.map(quote);
  const state = variants ? `has the variant ${joinWords(variants, 'or', MOST_SPOKEN)}` : 'is on';
  return `${quote(feature as string)} ${state}`;
}

export function percentOf({ weight }: Variant, variants: readonly Variant[]): string {
  return `${Math.round((weight / totalWeight(variants)) * 1000) / 10}%`;
}

/** Such as "green 50%, blue 50%". */
export function variantsInWords(variants: readonly Variant[]): string {
  return variants.map((each) => `${each.name} ${percentOf(each, variants)}`).join(', ');
}

/** A whole flag, as a line for each of its parts. Audiences past the first `most` are counted. */
export function flagInWords(flag: FlagDefinition, wording: Wording, most = 10): string[] {
  const lines = (rule: Rule | undefined, noun: string): string[] => {
    const all = toAudiences(rule);
    const shown = all.length > most + 1 ? all.slice(0, most) : all;
    const rest = all.length > shown.length ? [counted(all.length - most, `more ${noun}`)] : [];
    return [...shown.map((each) => audienceInWords(each, wording)), ...rest];
  };
  const audiences = lines(flag.rule, 'audience');
  if (audiences.length === 0) return ['Off'];
  return [
    ...audiences,
    ...lines(flag.except, 'exception').map((line) => `Never for: ${line}`),
    ...(flag.variants ? [`Variants: ${variantsInWords(flag.variants)}`] : []),
  ];
}

const LIST_NOUNS: Record<string, string> = { users: 'user', usergroup: 'group' };

/** What one item of a rule's list is called. */
export const nounFor = (key: string): string => LIST_NOUNS[key] ?? 'value';

export const isTextList = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');

/** The lists that `audienceInWords` shortens. */
export function longLists(audience: Audience, wording: Wording): Listing[] {
  return wording.filters
    .flatten(ruleOfAudience(audience))
    .filter((rule) => !hiddenValue(rule, wording))
    .flatMap((rule) => Object.entries(rule))
    .flatMap(([key, items]) =>
      isTextList(items) && items.length > MOST_SPOKEN
        ? listing(`Show the ${counted(items.length, nounFor(key))}`, items)
        : [],
    );
}
