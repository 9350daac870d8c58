// The one description of a change, for the confirmation, reviews, the history, the feed and imports.
import { isTurnedOff } from '../../rules/audiences';
import { isDeepStrictEqual } from 'node:util';
import { FIELD_NAMES } from '../../rules/fields';
import type { FlagDefinition } from '../../rules/flag';
import { capitalized, flagInWords } from '../../rules/words/audience-words';
import { variantsInWords } from '../../rules/words/audience-words';
import type { Wording } from '../../rules/words/rule-words';
import { Losses, type Surroundings } from './losses';
import { dependentWarnings, warningsOf } from './warnings';
import { audienceDifferences, valueChange, type Difference } from './differences';

export interface Description {
  before: string[];
  after: string[];
  differences: Difference[];
  warnings: string[];
  /** Warnings about other flags. */
  forDependents: string[];
}

/** When a change is made, what its rules refer to, and which flags refer to it. */
export interface Occasion extends Omit<Surroundings, 'filters'> {
  time: number;
  dependents?: readonly string[];
}

/** The others get words of their own, and no override changes a lock. */
const PLAIN_FIELDS = FIELD_NAMES.filter((key) => !['except', 'variants', 'locked'].includes(key));

export const difference = (text: string): Difference => ({ kind: 'change', text, details: [] });

export function describeChange(
  before: FlagDefinition,
  after: FlagDefinition,
  wording: Wording,
  occasion: Occasion,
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
  const { time, dependents = [] } = occasion;
  const losses = new Losses({ before, after }, { ...occasion, filters: wording.filters }, time);
  return {
    before: flagInWords(before, wording),
    after: flagInWords(after, wording),
    differences,
    warnings: warningsOf(before, after, wording, losses.own(), occasion),
    forDependents: dependentWarnings(dependents, losses),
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

/** As plain text, for the feed and for JSON. */
export function sentencesOf({ differences, warnings, forDependents }: Description): string[] {
  const sentences = differences.map(({ text, details }) =>
    [text, ...details.flatMap((detail) => detail.text ?? [])].join('. '),
  );
  return [...sentences.map((sentence) => `${sentence}.`), ...warnings, ...forDependents];
}
