// Describes a change or a proposal with what the engine knows: the file, the last kill and the rollout.
import { variablesOf } from '../../config/read/variables';
import type { Engine } from '../../features/engine';
import type { ChangeEntry, RuleInput } from '../../features/history/change';
import { activeRollout, latestRollout } from '../../features/history/rollout-entry';
import { flagUnder, turnedOff } from '../../features/overrides/flag-under';
import { limitedBy } from '../../features/overrides/limited-flag';
import { isTurnedOff } from '../../rules/audiences';
import type { FlagDefinition } from '../../rules/flag';
import { mistakeOf } from '../../rules/mistakes';
import { durationInWords } from '../../rules/time';
import { overrideNamingVariables } from '../../rules/variable-marks';
import type { Wording } from '../../rules/words/rule-words';
import { counted, joinWords, quote } from '../../support/words';
import type { RolloutOrder, RolloutIntent } from '../monitoring';
import { describeChange, TURNS_ON, type Description } from './describe-change';
import { difference, without, type Difference } from './differences';
import { dependentsWarning, lastingWarnings, nobodyWarning, type Sides } from './warnings';

/** A change or a proposal. Only one that is past has `decided`, which is its time in the store. */
export type OverrideChange = RolloutIntent & { decided?: unknown } & Pick<
    ChangeEntry,
    'name' | 'before' | 'after' | 'created' | 'base' | 'limit'
  >;

/** The flag before and after a change. A past one goes by the file as it was then, if it says. */
export function sidesOf(engine: Engine, change: OverrideChange): Sides {
  const { name, before, after, base, limit, decided } = change;
  const present = engine.flagInFile(name) ?? turnedOff(name);
  // A record from 0.3 holds the values of variables, and does not say so.
  const hasRecord = base && decided !== undefined && variablesOf(present).length === 0;
  const recorded = hasRecord && flagUnder(engine, name, base, turnedOff(name));
  const inFile = recorded && !recorded.broken ? recorded : present;
  const side = (override: RuleInput | null, isLimited: boolean): FlagDefinition => {
    const flag = flagUnder(engine, name, override, inFile);
    return isLimited ? limitedBy(inFile, flag, engine.snapshot) : flag;
  };
  return [side(before, limit !== undefined), side(after, limit === 'kept')];
}

/** The flag's last change, if that is what turned it off. A reset is no kill. */
export function latestKill(engine: Engine, name: string): ChangeEntry | undefined {
  const last = engine.lastChange(name);
  const [before, after] = last && last.after !== null ? sidesOf(engine, last) : [];
  return after && isTurnedOff(after) && !isTurnedOff(before!) ? last : undefined;
}

/** For a change that would undo the kill that is in force. */
function revivalWarning(engine: Engine, [old, now]: Sides, time: number): string[] {
  const kill = isTurnedOff(old) && !isTurnedOff(now) && latestKill(engine, old.name);
  if (!kill || time < Date.parse(kill.created)) return [];
  const why = kill.comment ? `: ${quote(kill.comment)}` : '.';
  return [`It was turned off by ${kill.author ?? 'someone'}${why}`];
}

function stopsRollout(engine: Engine, { name, created, ...intent }: OverrideChange): boolean {
  if (intent.rollout) return false;
  const latest = latestRollout(engine, name);
  if (latest?.state === 'stopped') return latest.since === created;
  return (
    !intent.keepsRollout &&
    !!activeRollout(engine, name) &&
    created > engine.lastChange(name)!.created
  );
}

const ORDERS_IN_WORDS = {
  stop: 'Stops the guarded rollout at its present step. Nothing will take it back after that',
  pause: 'Pauses the guarded rollout at its present step. It can still be rolled back',
  resume: 'Resumes the guarded rollout, and accepts what paused it',
};

function orderInWords(order: RolloutOrder): Difference {
  if (order.action !== 'start') return difference(ORDERS_IN_WORDS[order.action]);
  const { steps, every, visitors, goal } = order.settings!;
  const pace = `Each step lasts at least ${durationInWords(every as number)} and ${counted(visitors!, 'visitor')}`;
  const details = [
    steps![0] === 100 ? 'It first watches the present percentage for one step' : [],
    `${pace}${order.mayMoveOn ? ', or fewer on a quiet site' : ''}. Later steps need no confirmation`,
    goal ? `Its goal is ${joinWords([goal].flat(), 'or')}` : [],
  ].flat();
  const text = `Starts a guarded rollout: ${steps!.map((step) => `${step}%`).join(', ')}`;
  return difference(
    text,
    'add',
    details.map((text) => ({ text })),
  );
}

/** With `isOneOfMany`, it does not say that nobody gets the flag, since another change may alter that. */
export function describeOverride(
  engine: Engine,
  change: OverrideChange,
  wording: Wording,
  { isOneOfMany = false } = {},
): Description {
  const { name, after, rollout, limit } = change;
  const sides = sidesOf(engine, change);
  const [old, now] = sides;
  const time = Date.parse(change.created);
  const description = describeChange(old, now, wording, time);
  if (now.broken && now.broken !== mistakeOf(now)) {
    const inFile = engine.flagInFile(name);
    const shown = wording.hidesVariables ? overrideNamingVariables(after, inFile) : after;
    const text = `Sets an override that can't be used here any more: ${JSON.stringify(shown).slice(0, 300)}`;
    return { ...description, differences: [difference(text)], warnings: [] };
  }

  const { differences, warnings } = description;
  if (rollout) differences.unshift(orderInWords(rollout));
  else if (after === null) differences.push(difference('Lets the config file decide again'));
  else if (differences.length === 0 && limit === 'lifted')
    differences.push(difference('Keeps the override, though the config file differs'));
  else if (differences.length === 0)
    differences.push(difference('Stores an override that changes nothing for now'));

  warnings.push(...lastingWarnings(engine, sides, wording, time));
  warnings.push(...revivalWarning(engine, sides, time));
  if (stopsRollout(engine, change)) warnings.push('This stops the guarded rollout.');
  // What other flags are now says nothing of a past change.
  if (change.decided !== undefined) return description;
  const nobody = isOneOfMany ? [] : nobodyWarning(engine, now, wording);
  warnings.push(...nobody, ...dependentsWarning(engine, sides));
  return {
    ...description,
    differences: nobody[0] ? without(differences, [TURNS_ON]) : differences,
  };
}
