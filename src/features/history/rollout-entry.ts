// A rollout is a store entry of its own kind, named by its flag. Each step writes it together with an
// ordinary change, so any process can take the next step, and only one succeeds. It is here, and not in
// `monitor/`, because a dashboard with no monitor must keep a rollout going too.
import { isDeepStrictEqual } from 'node:util';
import type { Rollout } from '../../evaluation/types';
import type { ChangeEntry, RuleInput } from './change';
import type { Engine } from '../engine';
import { digestOfPart } from './digests';
import { toAudiences, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import { newId } from '../../stores/sync/latest-entries';
import type { Draft } from '../../stores/store';

export type Signal = 'failure' | 'dead-end' | 'goal' | 'slowness' | 'refusal';

/** 0.2 passes over this kind, so it can't widen a rollout on the little that it sees. */
export const KIND = 'guarded-rollout';
/** What 0.2 started keeps its kind to the end. */
export const KINDS = [KIND, 'rollout'];
export const AUTHOR = 'monitor';
export const DEFAULT_STEPS: readonly number[] = [1, 5, 25, 50, 100];

export interface Plan {
  steps: number[];
  /** In seconds. */
  every: number;
  visitors: number;
  /** Which of the rule's audiences has the share. */
  audience: number;
  percentage: number;
  // 0.2 has none of the rest.
  /** `visitors` was not given, so a step may do with fewer. */
  mayMoveOn?: boolean;
  goal?: string | string[] | null;
  /** The audience's percentage before the start, or `null` if the rollout added it. */
  from?: number | null;
}

export type RolloutEntry = Draft &
  Plan &
  Rollout & {
    /** The override from before the start. */
    before: RuleInput | null;
    /** Names the present step. The flag's latest change has this too, for as long as the rollout runs. */
    step: string;
    /** The steps before it, whose votes still count. */
    earlierSteps?: string[];
    /** Other parts of the flag have been edited since the start. */
    isEdited?: boolean;
    /** What made the monitor pause it. */
    pausedFor?: Signal | null;
    /** By signal, the step in which someone last resumed it. 0.2 has only `acceptsSlowness`. */
    accepted?: Partial<Record<Signal, string>>;
    acceptsSlowness?: boolean;
    /** What it was started with. Releases before 0.4 have none. */
    settings?: object;
    /** A digest of the rule that its rollback left. */
    ruleLeft?: string;
    /** The step that has been reported as stalled. */
    stalled?: string;
  };

export const isActive = ({ state }: Rollout): boolean => state === 'running' || state === 'paused';

export const stepsOf = (entry: RolloutEntry): string[] => [
  ...(entry.earlierSteps ?? []),
  entry.step,
];

/** It is random and lasts for the whole rollout, and nothing shows it outside the store. */
export const saltOf = (entry: RolloutEntry): string => stepsOf(entry)[0]!;

export const goalsOf = ({ goal }: Plan): string[] => [goal ?? []].flat();

export const nextStep = ({ steps, percentage }: Plan): number | undefined =>
  steps.find((step) => step > percentage);

/** An audience's percentage, if it has exactly one. */
export function shareIn(audience: Audience): Rule | undefined {
  const shares = audience.filter(({ filter }) => filter === 'percentage');
  return shares.length === 1 ? shares[0] : undefined;
}

export function present(entry: RolloutEntry): Required<Rollout> {
  const { name, state, steps, percentage, since, reason, inside, outside } = entry;
  const [goal, routes] = structuredClone([entry.goal ?? null, entry.routes ?? []] as const);
  return {
    name,
    state,
    steps: [...steps],
    percentage,
    since,
    reason,
    inside,
    outside,
    goal,
    routes,
  };
}

export const changed = (entry: RolloutEntry, fields: Partial<RolloutEntry>): RolloutEntry => ({
  ...entry,
  id: newId(),
  since: new Date().toISOString(),
  ...fields,
});

/**
 * Stopped if anything else has changed the flag, and paused if an edit to the file limits it, even
 * before a monitor has written that down.
 */
export function asItStands(engine: Engine, entry: RolloutEntry): RolloutEntry {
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
  const entries = KINDS.flatMap((kind): Draft[] => [engine.store?.latest(kind, name) ?? []].flat())
    .map((entry) => asItStands(engine, entry as RolloutEntry))
    .sort((a, b) => b.since.localeCompare(a.since));
  return entries.find(isActive) ?? entries[0];
}

export function activeRollout(engine: Engine, name: string): RolloutEntry | undefined {
  const entry = latestRollout(engine, name);
  return entry && isActive(entry) ? entry : undefined;
}

/** The latest rollout, until a later change has made it old news. A rollback lasts as long as its rule. */
export function recentRollout(engine: Engine, name: string): RolloutEntry | undefined {
  const entry = latestRollout(engine, name);
  const isOld = entry && !isActive(entry) && entry.since < (engine.lastChange(name)?.created ?? '');
  const flag = entry?.ruleLeft && engine.flags.get(name);
  return !isOld || (flag && digestOfPart(flag, 'rule') === entry.ruleLeft) ? entry : undefined;
}

/** The rule that a rollout's `audience` counts in, before any limit by the file. */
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
    changed(entry, { since: entry.since, audience, isEdited: true }),
  ];
}
