// What a change does that its author may not expect, beside taking the flag from people.
import { variablesOf } from '../../config/read/variables';
import { evaluatorForAll } from '../../evaluation/flag-state';
import { dependentsOf } from '../../features/dependents';
import type { Engine } from '../../features/engine';
import { DECIDING_PARTS, differIn } from '../../features/history/digests';
import { isTurnedOff } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import { parseTime } from '../../rules/time';
import { hiddenValue, type Wording } from '../../rules/words/rule-words';
import { joinWords, quote } from '../../support/words';
import { without } from './differences';
import { shareMoved } from './variant-moves';

export type Sides = readonly [before: FlagDefinition, after: FlagDefinition];

/** The names of the flag's variants that have a value. */
export const withValues = ({ variants = [] }: FlagDefinition): string[] =>
  variants.flatMap(({ name, value }) => (value === undefined ? [] : name));

/** Those that stay true of a change in the history. */
export function lastingWarnings(
  engine: Engine,
  sides: Sides,
  wording: Wording,
  time: number,
): string[] {
  const [before, after] = sides;
  const { filters } = engine;
  const has = ({ rule }: FlagDefinition, name: string): boolean =>
    filters.flatten(rule).some((part) => part.filter === name && filters.isBuiltIn(part));
  const isOff = sides.some(isTurnedOff);
  const endsOptOut =
    !isOff && has(before, 'opt-out') && !has(after, 'opt-out') && !has(after, 'opt-in');
  const moved = isOff ? 0 : shareMoved(before, after, engine.snapshot) * 100;
  const share = moved < 1 ? 'Under 1%' : `About ${Math.round(moved)}%`;
  const valueless = without(withValues(before), withValues(after));
  return [
    ...startWarnings(sides, wording, time),
    moved > 0 && `${share} of those who have the flag move to another variant.`,
    valueless.length > 0 &&
      `These variants lose their values: ${joinWords(valueless.map(quote), 'and', 10)}. Adding one again does not bring its value back, so use Undo for that.`,
    endsOptOut && 'Those who have switched back can no longer keep the flag off.',
    ...without(isTurnedOff(after) ? [] : variablesOf(before), variablesOf(after)).map(
      (name) =>
        `The environment variable ${name} stops applying, until the flag is reset to the file.`,
    ),
  ].filter((warning) => warning !== false);
}

/** A slip in the year or the time zone turns a plan into a launch. */
function startWarnings(sides: Sides, wording: Wording, now: number): string[] {
  const { filters, time: format } = wording;
  const hasStarted = (rule: Rule): boolean =>
    filters.isBuiltIn(rule) &&
    !hiddenValue(rule, wording) &&
    typeof rule.start === 'string' &&
    parseTime(rule.start)! <= now &&
    filters.of(rule).answerForEveryone!(rule, now, format)?.matches !== false;
  const [old, present] = sides.map(({ rule, except }) =>
    [...filters.flatten(rule), ...filters.flatten(except)]
      .filter(hasStarted)
      .map(({ start }) => start as string),
  );
  return without(present!, old!).map((it) => `This starts now, because ${format(it)} has passed.`);
}

/** For a flag that has audiences, and is off all the same. */
export function nobodyWarning(engine: Engine, flag: FlagDefinition, wording: Wording): string[] {
  const { filters, snapshot } = engine;
  // A proposal may name a flag or a segment that has left the file since.
  const { flags, segments } = snapshot.definitions;
  const namesUnknown = filters
    .referencesIn(flag.rule)
    .some(({ kind, name }) => !(kind === 'flag' ? flags : segments).has(name));
  if (isTurnedOff(flag) || namesUnknown) return [];
  const { matches, reasons } = evaluatorForAll(snapshot, wording).rule(flag.rule, flag.name);
  if (matches !== false) return [];
  return [`As things stand nobody gets it, because ${joinWords(reasons, 'and')}.`];
}

/** Even a launch can take another flag away, if that has this one under `not` or `except`. */
export function dependentsWarning(engine: Engine, [before, after]: Sides): string[] {
  const names = differIn(DECIDING_PARTS, before, after) ? dependentsOf(engine, after.name) : [];
  if (names.length === 0) return [];
  return [`People may gain or lose the flags that depend on it: ${joinWords(names, 'and', 10)}.`];
}
