// The one description of a change, for the confirmation, reviews, the history, the feed and imports.
import { isTurnedOff } from '../../rules/audiences';
import { isDeepStrictEqual } from 'node:util';
import type { FlagDefinition, FlagFields } from '../../rules/flag';
import { joinWords } from '../../support/words';
import { audienceInWords, capitalized, flagInWords } from '../../rules/words/audience-words';
import { variantsInWords } from '../../rules/words/audience-words';
import type { Wording } from '../../rules/words/rule-words';
import { lossesOf, type Loss } from './losses';
import { audienceDifferences, valueChange, type Difference } from './differences';
import { shareMoved } from './variant-moves';

export interface Description {
  before: string[];
  after: string[];
  differences: Difference[];
  /** Who loses the flag, or is moved to another variant. */
  warnings: string[];
}

const PLAIN_FIELDS = [
  'variantsBy',
  'variantsSeed',
  'client',
  'title',
  'description',
  'owner',
  'expires',
  'permanent',
  'metadata',
] satisfies (keyof FlagFields)[];

export const difference = (text: string): Difference => ({ kind: 'change', text, details: [] });

/** `now` is when the change is made, since nobody loses a schedule that has ended by then. */
export function describeChange(
  before: FlagDefinition,
  after: FlagDefinition,
  wording: Wording,
  now: number,
): Description {
  const [wasOn, isOn] = [before, after].map((flag) => !isTurnedOff(flag));
  const switching: Difference[] =
    wasOn === isOn
      ? []
      : [
          {
            kind: isOn ? 'add' : 'remove',
            text: `Turns the flag ${isOn ? 'on' : 'off'}`,
            details: [],
          },
        ];
  const differences = [
    ...switching,
    ...(wasOn && !isOn ? [] : audienceDifferences(before.rule, after.rule, 'audience', wording)),
    ...audienceDifferences(before.except, after.except, 'exception', wording),
    ...variantSteps(before, after),
    ...PLAIN_FIELDS.filter((field) => !isDeepStrictEqual(before[field], after[field])).map(
      (field) => difference(`Changes ${valueChange(field, before[field], after[field])}`),
    ),
  ];
  for (const detail of differences.flatMap(({ details }) => details)) {
    detail.text &&= capitalized(detail.text);
  }
  return {
    before: flagInWords(before, wording),
    after: flagInWords(after, wording),
    differences,
    warnings:
      wasOn && !isOn
        ? ['Everyone who has the flag loses it.']
        : [
            ...lossWarnings(before, after, wording, now),
            ...(wasOn ? moveWarning(before, after) : []),
          ],
  };
}

function variantSteps(
  { variants: old }: FlagDefinition,
  { variants: now }: FlagDefinition,
): Difference[] {
  if (isDeepStrictEqual(old, now)) return [];
  const details = (now ?? []).flatMap(({ name, value }) => {
    const earlier = old?.find((variant) => variant.name === name)?.value;
    if (isDeepStrictEqual(earlier, value)) return [];
    return { text: `The value of ${valueChange(name, earlier, value)}` };
  });
  if (!now)
    return [{ kind: 'remove', text: `Removes the variants: ${variantsInWords(old!)}`, details }];
  if (!old) return [{ kind: 'add', text: `Adds the variants: ${variantsInWords(now)}`, details }];
  const splits = [...new Set([old, now].map(variantsInWords))];
  return [{ kind: 'change', text: `Changes the variants: ${splits.join(' → ')}`, details }];
}

function lossWarnings(
  before: FlagDefinition,
  after: FlagDefinition,
  wording: Wording,
  now: number,
): string[] {
  const { dropped, excepted } = lossesOf(before, after, wording.filters, now);
  const list = (losses: Loss[]): string =>
    joinWords(
      losses.map(
        ({ audience, isPartial }) =>
          `${isPartial ? 'part of ' : ''}${audienceInWords(audience, wording)}`,
      ),
      'and',
      5,
    );
  return [
    dropped.length > 0 &&
      `People who lose the flag: ${list(dropped)} (unless an audience still includes them).`,
    excepted.length > 0 && `People who lose the flag, if they have it: ${list(excepted)}.`,
  ].filter((warning) => warning !== false);
}

function moveWarning(before: FlagDefinition, after: FlagDefinition): string[] {
  const percent = shareMoved(before, after) * 100;
  if (percent === 0) return [];
  const share = percent < 1 ? 'Under 1%' : `About ${Math.round(percent)}%`;
  return [`${share} of those who have the flag move to another variant.`];
}

/** As plain text, for the feed and for JSON. */
export function sentencesOf({ differences, warnings }: Description): string[] {
  const sentences = differences.map(({ text, details }) =>
    [text, ...details.flatMap((detail) => detail.text ?? [])].join('. '),
  );
  return [...sentences.map((sentence) => `${sentence}.`), ...warnings];
}
