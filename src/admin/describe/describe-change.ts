// The one description of a change, for the confirmation, reviews, the history, the feed and imports.
import { isDeepStrictEqual } from 'node:util';
import { verdictForAll } from '../../evaluation/flag-state';
import { isTurnedOff } from '../../rules/audiences';
import { answerOf, withoutConstants } from '../../rules/constants';
import { FIELD_NAMES } from '../../rules/fields';
import type { FlagDefinition } from '../../rules/flag';
import { flagInWords, variantsInWords } from '../../rules/words/audience-words';
import type { Wording } from '../../rules/words/rule-words';
import { audienceDifferences, difference, valueChange, type Difference } from './differences';
import { lossWarnings } from './losses';

export interface Description {
  before: string[];
  after: string[];
  differences: Difference[];
  warnings: string[];
}

/** The others get words of their own, and no override changes a lock. */
const PLAIN_FIELDS = FIELD_NAMES.filter((key) => !['except', 'variants', 'locked'].includes(key));

export const TURNS_ON = difference('Turns the flag on', 'add');

/** What the two versions of a flag tell by themselves, of a change that is made at `time`. */
export function describeChange(
  before: FlagDefinition,
  after: FlagDefinition,
  wording: Wording,
  time: number,
): Description {
  const fields = PLAIN_FIELDS.filter((field) => !isDeepStrictEqual(before[field], after[field]));
  return {
    before: flagInWords(before, wording),
    after: flagInWords(after, wording),
    differences: [
      ...ruleDifferences(before, after, wording, time),
      ...audienceDifferences(before.except, after.except, 'exception', wording),
      ...variantDifferences(before, after),
      ...fields.map((key) => difference(`Changes ${valueChange(key, before[key], after[key])}`)),
    ],
    warnings: lossWarnings(before, after, wording, time),
  };
}

function ruleDifferences(
  old: FlagDefinition,
  now: FlagDefinition,
  wording: Wording,
  time: number,
): Difference[] {
  const [wasOff, isOff] = [isTurnedOff(old), isTurnedOff(now)];
  if (isOff && !wasOff) return [difference('Turns the flag off', 'remove')];
  const audiences = audienceDifferences(old.rule, now.rule, 'audience', wording);
  // A launch next week turns nothing on yet.
  const atOnce = withoutConstants(
    now.rule,
    wording.filters,
    (it) => verdictForAll(it, wording, time).matches,
  );
  return wasOff && answerOf(atOnce) !== false ? [TURNS_ON, ...audiences] : audiences;
}

function variantDifferences(
  { variants: old }: FlagDefinition,
  { variants: now }: FlagDefinition,
): Difference[] {
  if (isDeepStrictEqual(old, now)) return [];
  if (!now) return [difference(`Removes the variants: ${variantsInWords(old!)}`, 'remove')];
  const details = now.flatMap(({ name, value }) => {
    const earlier = old?.find((variant) => variant.name === name)?.value;
    if (isDeepStrictEqual(earlier, value)) return [];
    return { text: `The value of ${valueChange(name, earlier, value)}` };
  });
  if (!old) return [difference(`Adds the variants: ${variantsInWords(now)}`, 'add', details)];
  const splits = [...new Set([old, now].map(variantsInWords))];
  return [difference(`Changes the variants: ${splits.join(' → ')}`, 'change', details)];
}

/** As plain text, for the feed, notices and JSON. */
export function sentencesOf({ differences, warnings }: Description): string[] {
  const sentences = differences.map(({ text, details }) =>
    [text, ...details.flatMap((detail) => detail.text ?? [])].join('. '),
  );
  return [...sentences.map((sentence) => `${sentence}.`), ...warnings];
}
