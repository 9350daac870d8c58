// A rollout is a store entry of its own kind, named by its flag. Each step writes it together with an
// ordinary change, so any process can take the next step, and only one succeeds. It is here, and not in
// `monitor/`, because a dashboard with no monitor must keep a rollout going too.
import { isDeepStrictEqual } from 'node:util';
import type { Rollout } from '../../evaluation/types';
import { toAudiences, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { Draft } from '../../stores/store';
import { newId } from '../../stores/sync/latest-entries';
import type { Engine } from '../engine';
import type { ChangeEntry, RuleInput } from './change';
import { digestOfPart } from './digests';

export const KIND = 'guarded-rollout';
/** Release 0.2 stored its rollouts under the second. */
const STORED_KINDS = [KIND, 'rollout'];
export const DEFAULT_STEPS: readonly number[] = [1, 5, 25, 50, 100];

export type Signal = 'failure' | 'dead-end' | 'goal' | 'slowness' | 'refusal';

export interface Plan extends Pick<Required<Rollout>, 'steps' | 'percentage' | 'goal'> {
  /** In seconds. */
  every: number;
  visitors: number;
  /** True if `visitors` was not given, so that a step may end with fewer. */
  mayMoveOn: boolean;
  /** The index of the rule's audience whose percentage is widened. */
  audience: number;
  /** That audience's percentage before the start, or `null` if the rollout added the audience. */
  from: number | null;
}

export interface RolloutEntry extends Draft, Plan, Omit<Required<Rollout>, 'name'> {
  /** The override from before the start. */
  before: RuleInput | null;
  /** The id of the present step. The flag's latest change has it too, while the rollout runs. */
  step: string;
  /** The ids of the steps before it, whose votes still count. */
  earlierSteps: string[];
  /** What made the monitor pause it. */
  pausedFor: Signal | null;
  /** For each signal, the step in which someone last resumed the rollout in spite of it. */
  accepted: Partial<Record<Signal, string>>;
  /** True if other parts of the flag have been edited since the start. */
  isEdited?: boolean;
  /** The options that it was started with. Releases before 0.4 did not store them. */
  settings?: object;
  /** A digest of the rule that its rollback left. */
  ruleLeft?: string;
  /** The step that has been reported as stalled. */
  stalled?: string;
}

/** The fields of a rollout to which nothing has happened yet. */
export const UNTOUCHED = { routes: [], earlierSteps: [], pausedFor: null, accepted: {} };

export const isActive = ({ state }: Rollout): boolean => state === 'running' || state === 'paused';

export const stepsOf = (entry: RolloutEntry): string[] => [...entry.earlierSteps, entry.step];

/** The first step's id is random, lasts for the whole rollout, and is never shown outside the store. */
export const saltOf = (entry: RolloutEntry): string => stepsOf(entry)[0]!;

export const goalsOf = ({ goal }: Plan): string[] => [goal ?? []].flat();

export const nextStep = ({ steps, percentage }: Plan): number | undefined =>
  steps.find((step) => step > percentage);

/** An audience's percentage, if it has exactly one. */
export function shareIn(audience: Audience): Rule | undefined {
  const shares = audience.filter(({ filter }) => filter === 'percentage');
  return shares.length === 1 ? shares[0] : undefined;
}

/** The audiences that the flag would have without the rollout, if its earlier override is still valid. */
export function audiencesBefore(engine: Engine, entry: RolloutEntry): Audience[] | undefined {
  const patch = entry.before === null ? {} : engine.overrides.patchOf(entry.before);
  return patch && toAudiences(patch.rule ?? engine.flagInFile(entry.name)?.rule);
}

/** Converts an entry that an earlier release stored. It is in the present form once it is next written. */
function upToDate(engine: Engine, { acceptsSlowness, ...stored }: Draft): RolloutEntry {
  const defaults = { ...UNTOUCHED, mayMoveOn: false, goal: null, from: null };
  const entry = { ...defaults, ...stored, kind: KIND } as Draft as RolloutEntry;
  // 0.2 paused only for slowness, and did not store the percentage that it started from.
  if (entry.state === 'paused' && stored.pausedFor === undefined) entry.pausedFor = 'slowness';
  if (acceptsSlowness) entry.accepted = { ...entry.accepted, slowness: entry.step };
  if (stored.from !== undefined || !isActive(entry)) return entry;
  const from = Number(shareIn(audiencesBefore(engine, entry)?.[entry.audience] ?? [])?.percentage);
  return from <= entry.percentage ? { ...entry, from } : entry;
}

/** The flag's latest rollout, as it was last written. */
export function storedRollout(engine: Engine, name: string): RolloutEntry | undefined {
  const entries = STORED_KINDS.flatMap((kind) => engine.store?.latest(kind, name) ?? []);
  const entry = entries.find(({ step }) => step === engine.lastChange(name)?.step) ?? entries[0];
  return entry && upToDate(engine, entry);
}

export function storedRollouts(engine: Engine): RolloutEntry[] {
  const entries = STORED_KINDS.flatMap((kind) => engine.store!.allLatest(kind));
  return [...new Set(entries.map(({ name }) => name))].map((name) => storedRollout(engine, name)!);
}

/** A copy of the entry with these fields, to be written after it. */
export const nextEntry = (entry: RolloutEntry, fields: Partial<RolloutEntry>): RolloutEntry => ({
  ...entry,
  ...fields,
  id: newId(),
});

/**
 * Any other change to the flag stops a rollout, and an edit to the file pauses it. That holds at once,
 * before a monitor has written it down. Returns the same object if neither has happened.
 */
export function withInterruption(engine: Engine, entry: RolloutEntry): RolloutEntry {
  const last = engine.lastChange(entry.name);
  if (!isActive(entry)) return entry;
  if (last?.step === entry.step) {
    const limit = entry.state === 'running' && engine.flags.get(entry.name)?.limit;
    return limit ? { ...entry, state: 'paused', pausedFor: null, reason: limit } : entry;
  }
  const reason = `The flag was changed${last?.author ? ` by ${last.author}` : ''}.`;
  return { ...entry, state: 'stopped', since: last?.created ?? entry.since, reason };
}

export function latestRollout(engine: Engine, name: string): RolloutEntry | undefined {
  const entry = storedRollout(engine, name);
  return entry && withInterruption(engine, entry);
}

export function activeRollout(engine: Engine, name: string): RolloutEntry | undefined {
  const entry = latestRollout(engine, name);
  return entry && isActive(entry) ? entry : undefined;
}

/** The latest rollout, until a change after its end. A rollback stays until the rule changes. */
export function recentRollout(engine: Engine, name: string): RolloutEntry | undefined {
  const entry = latestRollout(engine, name);
  const isOld = entry && !isActive(entry) && entry.since < (engine.lastChange(name)?.created ?? '');
  const flag = entry?.ruleLeft && engine.flags.get(name);
  return !isOld || (flag && digestOfPart(flag, 'rule') === entry.ruleLeft) ? entry : undefined;
}

/** The rule of the flag's override, as it is before an edit to the file limits it. */
export const ownRule = (engine: Engine, name: string): Rule =>
  engine.flagWith(name, engine.lastChange(name)!.after)!.rule;

/** When the present step began, by the store's clock. */
export function stepBegan(engine: Engine, { name }: RolloutEntry): number {
  const last = engine.lastChange(name)!;
  return (last.stepBegan ?? last.decided) as number;
}

/**
 * The entries that make a change and keep the flag's rollout going. `undefined` if there is none, or
 * if the change alters its audience, or leaves nobody for it to widen to.
 */
export function keepingRollout(engine: Engine, change: ChangeEntry): Draft[] | undefined {
  const entry = activeRollout(engine, change.name);
  const flag = engine.flags.get(change.name);
  if (!entry || !flag || change.after === null) return undefined;
  const own = toAudiences(flag.limit ? ownRule(engine, flag.name) : flag.rule)[entry.audience];
  const audiences = toAudiences(engine.flagWith(change.name, change.after)!.rule);
  const audience = audiences.findIndex((each) => isDeepStrictEqual(each, own));
  if (audience < 0 || audiences.some((each) => each.length === 0)) return undefined;
  return [
    { ...change, step: entry.step, stepBegan: stepBegan(engine, entry) },
    nextEntry(entry, { audience, isEdited: true }),
  ];
}
