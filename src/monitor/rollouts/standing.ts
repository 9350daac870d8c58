// How an active rollout stands, in the terms that the evidence is weighed in.
import type { Engine } from '../../features/engine';
import { threshold } from '../../rules/rollout';
import type { CounterStore } from '../counters/rows';
import type { Terms } from '../evidence/weigh';
import { readStep, type StepRecord } from '../votes/records';
import { nextStep, ownRule, stepsOf, type RolloutEntry } from '../../features/rollout-entry';

/** Why this process can take no part in the flag's rollout, as in a rolling deploy, if it can't. */
export function whyNotHere(engine: Engine, name: string): string | undefined {
  const flag = engine.flags.get(name);
  if (!flag) return 'the config file has no such flag.';
  if (flag.locked) return 'the config file has locked the flag.';
  if (flag.limit && flag.rule !== ownRule(engine, name)) return 'the config file limits the flag.';
  return flag.forced ? 'a test has forced the flag.' : flag.broken;
}

export const isLastStep = (entry: RolloutEntry): boolean => (nextStep(entry) ?? 100) === 100;

export function termsOf(entry: RolloutEntry): Terms {
  const { percentage, goal, every, visitors, accepted, acceptsSlowness, step } = entry;
  return {
    limit: threshold(percentage),
    hasGoal: !!goal,
    everyMs: every * 1000,
    visitors,
    accepted: { ...accepted, ...(acceptsSlowness && { slowness: step }) },
  };
}

/** Every step's record, oldest first. `known` are those of steps that are long over. */
export async function readRecords(
  counters: CounterStore,
  entry: RolloutEntry,
  known: readonly StepRecord[] = [],
): Promise<StepRecord[]> {
  const records = [...known];
  for (const step of stepsOf(entry).slice(known.length))
    records.push(await readStep(counters, step, threshold(entry.percentage)));
  return records;
}
