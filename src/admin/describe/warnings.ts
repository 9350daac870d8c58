// What a change does that its author may not expect.
import { variablesOf } from '../../config/read/variables';
import { isTurnedOff } from '../../rules/audiences';
import type { Definitions, FlagDefinition } from '../../rules/flag';
import type { RuleScope } from '../../rules/rule-parts';
import { parseTime } from '../../rules/time';
import { audienceInWords } from '../../rules/words/audience-words';
import { hiddenValue, type Wording } from '../../rules/words/rule-words';
import { joinWords } from '../../support/words';
import type { Loss, Losses } from './losses';
import { shareMoved } from './variant-moves';

const MOST_NAMED = 10;
/** Each is a search of its own, and the site must not wait for thousands. */
const MOST_JUDGED = 200;

export function warningsOf(
  before: FlagDefinition,
  after: FlagDefinition,
  wording: Wording,
  losses: Loss[],
  { time, segments = new Map() }: { time: number; segments?: Definitions['segments'] },
): string[] {
  const { filters } = wording;
  if (isTurnedOff(after)) return losses.length > 0 ? ['Everyone who has the flag loses it.'] : [];
  const has = ({ rule }: FlagDefinition, ...names: string[]): boolean =>
    filters.flatten(rule).some((part) => names.includes(part.filter) && filters.isBuiltIn(part));
  const endsOptOut = has(before, 'opt-out') && !has(after, 'opt-out', 'opt-in');
  return [
    ...startWarnings(before, after, wording, time),
    ...lossWarnings(losses, wording),
    ...(isTurnedOff(before)
      ? []
      : moveWarning(before, after, { filters, definitions: { segments } })),
    ...(endsOptOut ? ['Those who have switched back can no longer keep the flag off.'] : []),
    ...variableWarnings(before, after),
  ];
}

function lossWarnings(losses: Loss[], wording: Wording): string[] {
  const list = (isChosen: (loss: Loss) => boolean): string => {
    const words = ({ audience, isPartial }: Loss): string => {
      const who = audienceInWords(audience, wording);
      return isPartial ? `some of those in “${who}”` : who;
    };
    return joinWords(losses.filter(isChosen).map(words), 'and', 5);
  };
  const dropped = list(({ isCertain, isException }) => isCertain && !isException);
  const excepted = list(({ isCertain, isException }) => isCertain && isException);
  const doubtful = list(({ isCertain }) => !isCertain);
  return [
    dropped && `People who lose the flag: ${dropped} (unless an audience still includes them).`,
    excepted && `People who lose the flag, if they have it: ${excepted}.`,
    doubtful &&
      `People who may lose the flag: ${doubtful}. Whether any do can't be known from the rules.`,
  ].filter(Boolean);
}

/** What becomes of the flags that depend on the changed one. */
export function dependentWarnings(names: readonly string[], losses: Losses): string[] {
  const answers = names.slice(0, MOST_JUDGED).map((name) => losses.isLost(name));
  const list = (answer: boolean | undefined): string => {
    const found = names.filter((_, index) => answers[index] === answer);
    return found.slice(0, MOST_NAMED).join(', ') + (found.length > MOST_NAMED ? ', and more' : '');
  };
  const [lost, doubtful, kept] = [list(true), list(undefined), list(false)];
  return [
    lost && `People can lose these flags that depend on it: ${lost}.`,
    doubtful &&
      `People may lose these flags that depend on it: ${doubtful}. Whether any do can't be known from the rules.`,
    kept &&
      `This also affects ${lost || doubtful ? 'other' : 'the'} flags that depend on it: ${kept}.`,
  ].filter(Boolean);
}

/** A slip in the year or the time zone turns a plan into a launch. */
function startWarnings(
  before: FlagDefinition,
  after: FlagDefinition,
  wording: Wording,
  now: number,
): string[] {
  const { filters, time: format } = wording;
  const [old, present] = [before, after].map(({ rule, except }) =>
    [rule, except]
      .flatMap((each) => filters.flatten(each))
      .filter((each) => 'moments' in filters.of(each)),
  );
  return present!
    .filter((rule) => !hiddenValue(rule, wording))
    .filter(({ start }) => start && !old!.some((rule) => rule.start === start))
    .filter(({ start }) => parseTime(start as string)! <= now)
    .filter((rule) => filters.of(rule).commonAnswer!(rule, now, format)?.matches !== false)
    .map(({ start }) => `This starts now, because ${format(start as string)} has passed.`);
}

function variableWarnings(before: FlagDefinition, after: FlagDefinition): string[] {
  const [old, now] = [variablesOf(before), variablesOf(after)];
  return [
    ...old
      .filter((name) => !now.includes(name))
      .map(
        (name) =>
          `The environment variable ${name} stops applying, until the flag is reset to the file.`,
      ),
    ...now
      .filter((name) => !old.includes(name))
      .map((name) => `The environment variable ${name} applies again.`),
  ];
}

function moveWarning(before: FlagDefinition, after: FlagDefinition, scope: RuleScope): string[] {
  const percent = shareMoved(before, after, scope) * 100;
  if (percent === 0) return [];
  const share = percent < 1 ? 'Under 1%' : `About ${Math.round(percent)}%`;
  return [`${share} of those who have the flag move to another variant.`];
}
