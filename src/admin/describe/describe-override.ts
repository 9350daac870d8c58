import { variablesOf } from '../../config/read/variables';
import { evaluatorForAll } from '../../evaluation/flag-state';
import type { ChangeEntry, RuleInput } from '../../features/history/change';
import type { Engine } from '../../features/engine';
import { flagUnder, turnedOff } from '../../features/overrides/flag-under';
import { limitedBy } from '../../features/overrides/limited-flag';
import { activeRollout, latestRollout } from '../../features/history/rollout-entry';
import { isTurnedOff } from '../../rules/audiences';
import type { Reference } from '../../rules/filter';
import type { Definitions, FlagDefinition } from '../../rules/flag';
import { mistakeOf } from '../../rules/mistakes';
import { durationInWords } from '../../rules/time';
import { overrideNamingVariables } from '../../rules/variable-marks';
import { counted, joinWords, quote } from '../../support/words';
import type { Order, RolloutIntent } from '../monitoring';
import type { Wording } from '../../rules/words/rule-words';
import { alone, type Batch } from './batch';
import { difference, describeChange, type Description } from './describe-change';
import type { Difference } from './differences';

/** A change or a proposal, stored or not. */
export interface OverrideChange extends RolloutIntent {
  name: string;
  before: RuleInput | null;
  after: RuleInput | null;
  created?: string;
  base?: RuleInput;
  limit?: ChangeEntry['limit'];
  /** By the store's clock, for one that is past. */
  decided?: unknown;
}

const isStored = ({ decided }: OverrideChange): boolean => decided !== undefined;

/** The flag before and after a change. A stored one goes by the file as it was then, if it says. */
export function sidesOf(engine: Engine, change: OverrideChange): [FlagDefinition, FlagDefinition] {
  const { name, before, after, base, limit } = change;
  // A base from 0.3 holds the values of variables, and does not say so.
  const readsVariables = variablesOf(engine.flagInFile(name) ?? {}).length > 0;
  const then =
    base && isStored(change) && !readsVariables && flagUnder(engine, name, base, turnedOff(name));
  const inFile = then && !then.broken ? then : (engine.flagInFile(name) ?? turnedOff(name));
  const side = (override: RuleInput | null, isLimited: boolean): FlagDefinition => {
    const flag = flagUnder(engine, name, override, inFile);
    return isLimited ? limitedBy(inFile, flag, engine.snapshot) : flag;
  };
  return [side(before, limit !== undefined), side(after, limit === 'kept')];
}

/** For a change that would undo the kill that is in force. */
function revivalWarning(
  engine: Engine,
  old: FlagDefinition,
  now: FlagDefinition,
  time: number,
): string[] {
  const last = engine.lastChange(old.name);
  if (!last || !isTurnedOff(old) || isTurnedOff(now) || time < Date.parse(last.created)) return [];
  const [before, after] = sidesOf(engine, last);
  if (isTurnedOff(before) || !isTurnedOff(after)) return [];
  return [
    `It was turned off by ${last.author ?? 'someone'}${last.comment ? `: ${quote(last.comment)}` : '.'}`,
  ];
}

/** For a flag that has audiences, and is off all the same. */
function nobodyWarning(flag: FlagDefinition, definitions: Definitions, wording: Wording): string[] {
  const { filters } = wording;
  const targets = filters
    .flatten(flag.rule)
    .flatMap((rule) => filters.of(rule).refersTo?.(rule) ?? []);
  const isKnown = ({ kind, name }: Reference): boolean =>
    (kind === 'flag' ? definitions.flags : definitions.segments).has(name);
  if (isTurnedOff(flag) || !targets.every(isKnown)) return [];
  const evaluator = evaluatorForAll({ definitions, filters }, wording);
  const { matches, reasons } = evaluator.rule(flag.rule, flag.name);
  return matches === false
    ? [`As things stand nobody gets it, because ${joinWords(reasons, 'and')}.`]
    : [];
}

const ORDERS_IN_WORDS = {
  stop: 'Stops the guarded rollout at its present step. Nothing will take it back after that',
  pause: 'Pauses the guarded rollout at its present step. It can still be rolled back',
  resume: 'Resumes the guarded rollout, and accepts what paused it',
};

function orderInWords(order: Order): Difference {
  if (order.action !== 'start') return difference(ORDERS_IN_WORDS[order.action]);
  const { steps, every, visitors, goal } = order.settings!;
  const text = `Starts a guarded rollout: ${steps!.map((step) => `${step}%`).join(', ')}`;
  const pace = `Each step lasts at least ${durationInWords(every as number)} and ${counted(visitors!, 'visitor')}`;
  const details = [
    steps![0] === 100 ? 'It first watches the present percentage for one step' : [],
    `${pace}${order.mayMoveOn ? ', or fewer on a quiet site' : ''}. Later steps need no confirmation`,
    goal ? `Its goal is ${joinWords([goal].flat(), 'or')}` : [],
  ];
  return { kind: 'add', text, details: details.flat().map((text) => ({ text })) };
}

export function describeOverride(
  engine: Engine,
  change: OverrideChange,
  wording: Wording,
  // What other flags are now says nothing of an old change.
  batch: Batch | undefined = isStored(change) ? undefined : alone(engine),
): Description {
  const { name, after, created, rollout, keepsRollout } = change;
  const [old, now] = sidesOf(engine, change);
  const time = created ? Date.parse(created) : Date.now();
  const { segments } = engine.snapshot.definitions;
  const occasion = { time, segments, flags: batch?.flags, dependents: batch?.dependentsOf(name) };
  const description = describeChange(old, now, wording, occasion);
  if (now.broken && now.broken !== mistakeOf(now)) {
    const shown = wording.hidesVariables
      ? overrideNamingVariables(after, engine.flagInFile(name))
      : after;
    const text = `Sets an override that can't be used here any more: ${JSON.stringify(shown).slice(0, 300)}`;
    return { ...description, differences: [difference(text)], warnings: [], forDependents: [] };
  }
  description.warnings.push(...revivalWarning(engine, old, now, time));
  if (batch)
    description.warnings.push(
      ...nobodyWarning(now, { flags: batch.flags.after, segments }, wording),
    );
  if (rollout)
    return { ...description, differences: [orderInWords(rollout), ...description.differences] };
  const isNew = time > Date.parse(engine.lastChange(name)?.created ?? '');
  const latest = latestRollout(engine, name);
  const hasStopped = latest?.state === 'stopped' && latest.since === created;
  if (hasStopped || (isNew && !keepsRollout && activeRollout(engine, name)))
    description.warnings.push('This stops the guarded rollout.');
  if (after === null) description.differences.push(difference('Lets the config file decide again'));
  else if (description.differences.length === 0) {
    const text =
      change.limit === 'lifted'
        ? 'Keeps the override, though the config file differs'
        : 'Stores an override that changes nothing for now';
    description.differences.push(difference(text));
  }
  return description;
}
