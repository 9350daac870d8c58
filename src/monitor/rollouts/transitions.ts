// The entries that start a rollout, and those that carry out the monitor's decisions.
import { isDeepStrictEqual } from 'node:util';
import { patchData } from '../../config/override-text';
import type { ChangeOptions, RuleInput } from '../../features/change';
import { digestOf } from '../../features/digest';
import type { Engine } from '../../features/engine';
import { fieldDigests } from '../../features/field-digests';
import { merged } from '../../features/override-data';
import { toAudiences, toRule, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import { newId } from '../../stores/sync/latest-entries';
import type { Draft } from '../../stores/store';
import { ConfigError } from '../../support/errors';
import { quote } from '../../support/words';
import type { Decision } from '../evidence/decide';
import type { Assessment, Evidence } from '../evidence/weigh';
import { AUTHOR, changed, KIND, nextStep, shareIn, stepBegan } from '../../features/rollout-entry';
import { stepsOf, type RolloutEntry } from '../../features/rollout-entry';
import { checkSettings, planRollout, settingsFrom, withPercentage, type Settings } from './plan';
import { haltInWords, soFarInWords, waitInWords } from './words';

export function startDrafts(
  engine: Engine,
  name: string,
  settings: Settings,
  options: ChangeOptions,
): Draft[] {
  const { changes } = engine;
  checkSettings(settings, {});
  const flag = engine.flags.get(name)!;
  if (flag.broken) throw changes.conflict(name, `${quote(name)} is off because ${flag.broken}`);
  const { plan, rule } = planRollout(flag, settings, engine.filters);
  const given = changes.toOverride(name, patchData({ rule }));
  const change = changes.partialDraft(name, given, options);
  const { author, before, created: since } = change;
  const [step, kept] = [newId(), settingsFrom(plan.from, settings)];
  const inFile = digestOf(engine.flagInFile(name)!);
  const entry = {
    id: newId(),
    kind: KIND,
    name,
    author,
    before,
    inFile,
    step,
    settings: kept,
    ...plan,
  };
  const standing = { since, inside: 0, outside: 0, reason: waitInWords(plan, plan.every * 1000) };
  // The defaults are filled in, for a reviewer and the history.
  const filled = {
    settings: { ...kept, visitors: plan.visitors },
    mayMoveOn: plan.mayMoveOn || undefined,
  };
  return [
    { ...change, step, rollout: { action: 'start', ...filled } },
    { ...entry, ...standing, state: 'running' } satisfies RolloutEntry,
  ];
}

/** A rollout's new entry, after a change that tells the history of it and leaves the step as it is. */
export function orderDrafts(
  engine: Engine,
  action: string,
  entry: RolloutEntry,
  options: ChangeOptions,
): Draft[] {
  const change = engine.changes.unchangingDraft(entry.name, options);
  return [
    { ...change, step: entry.step, stepBegan: stepBegan(engine, entry), rollout: { action } },
    { ...entry, author: change.author, since: change.created },
  ];
}

export function decisionDrafts(
  engine: Engine,
  entry: RolloutEntry,
  decision: Decision,
  assessment: Assessment,
): Draft[] {
  if ('cause' in decision) return haltDrafts(engine, entry, decision);
  if (decision.action === 'widen') return widenDrafts(engine, entry, assessment);
  return [changed(entry, { since: entry.since, stalled: entry.step })];
}

function haltDrafts(
  engine: Engine,
  old: RolloutEntry,
  decision: Decision & { cause: Evidence },
): Draft[] {
  const flag = engine.flags.get(old.name)!;
  const entry = changed(old, { author: AUTHOR, ...haltInWords(flag, old, decision) });
  if (decision.action !== 'roll back') {
    const paused = { ...entry, state: 'paused', pausedFor: decision.cause.signal } as const;
    return orderDrafts(engine, 'pause', paused, { author: AUTHOR, comment: entry.reason });
  }
  const after = withoutRollout(engine, old, flag.rule);
  const undo = changeWith(
    engine,
    entry,
    after,
    `Rolled back at ${old.percentage}%. ${entry.reason}`,
  );
  const ruleLeft = fieldDigests(engine.flagWith(old.name, after)!).rule;
  return [undo, { ...entry, state: 'rolled-back', ruleLeft }];
}

function widenDrafts(engine: Engine, old: RolloutEntry, assessment: Assessment): Draft[] {
  const { name, percentage } = old;
  const flag = engine.flags.get(name)!;
  const entry = changed(old, { author: AUTHOR, ...soFarInWords(flag, old, assessment) });
  const next = nextStep(old);
  const done = { state: 'done', reason: `It has reached ${next ?? percentage}%.` };
  if (next === undefined) return [{ ...entry, ...done }];
  const after = withRule(engine, name, withPercentage(flag.rule, old.audience, next));
  const comment = `The next step of a guarded rollout. At ${percentage}%: ${entry.reason}`;
  const step = { step: newId(), earlierSteps: stepsOf(old), acceptsSlowness: false };
  const reason = waitInWords(old, old.every * 1000);
  return [
    { ...changeWith(engine, entry, after, comment), step: step.step },
    { ...entry, ...step, percentage: next, reason, ...(next === 100 && done) },
  ];
}

function changeWith(
  { changes }: Engine,
  { name, since }: RolloutEntry,
  after: RuleInput | null,
  comment: string,
): Draft {
  // Only a person may end a limit by the file.
  const change = changes.uncheckedDraft(name, after, { author: AUTHOR, comment }, false);
  return { ...change, created: since };
}

/**
 * The override that takes away what the rollout added. That is the one from before the start, unless
 * it would undo an edit, or the file has changed so that it would give the flag to someone new.
 */
function withoutRollout(engine: Engine, entry: RolloutEntry, rule: Rule): RuleInput | null {
  const earlier = audiencesBefore(engine, entry);
  const from = entry.from === undefined ? guessedStart(entry, earlier) : entry.from;
  const left =
    from === null
      ? toAudiences(rule).filter((_, index) => index !== entry.audience)
      : toAudiences(withPercentage(rule, entry.audience, from));
  const isLeft = (audience: Audience): boolean =>
    left.some((each) => isDeepStrictEqual(each, audience));
  if (!entry.isEdited && earlier?.every(isLeft)) return entry.before;
  return withRule(engine, entry.name, toRule(left));
}

function audiencesBefore(engine: Engine, { name, before }: RolloutEntry): Audience[] | undefined {
  try {
    return toAudiences(engine.flagWith(name, before)!.rule);
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

/** 0.2 did not write down where it started from. */
function guessedStart(entry: RolloutEntry, earlier: Audience[] | undefined): number | null {
  const percentage = shareIn(earlier?.[entry.audience] ?? [])?.percentage as number | undefined;
  return percentage !== undefined && percentage <= entry.percentage ? percentage : null;
}

/** The flag's override, with its other fields as they are. */
function withRule(engine: Engine, name: string, rule: Rule): RuleInput {
  const given = engine.changes.toOverride(name, patchData({ rule }));
  return merged(engine.lastChange(name)?.after ?? null, given);
}
