// Decides what to do about an assessment. No I/O.
import type { RolloutEntry } from '../../features/history/rollout-entry';
import type { Evidence } from './tally';
import { rollsBack, type Assessment } from './weigh';

const ENOUGH_EVIDENCE = 1000;
/** In multiples of `every`. */
export const SHORT_WAIT = 4;
export const LONG_WAIT = 24;

export type Halt = { action: 'roll back' | 'pause' | 'pause after a long wait'; cause: Evidence };
export type Decision = Halt | { action: 'wait' | 'widen' | 'report a stall' };

/** `age` is how long the step has lasted, in multiples of `every`. */
export function decide(entry: RolloutEntry, assessment: Assessment, age: number): Decision {
  const { evidence, objection: cause, mayMoveOn } = assessment;
  const clear = evidence.filter(({ eValue }) => eValue >= ENOUGH_EVIDENCE);
  const harm = clear.find(({ kind }) => rollsBack(kind));
  if (harm) return { action: 'roll back', cause: harm };
  if (entry.state === 'paused') return { action: 'wait' };
  if (clear[0]) return { action: 'pause', cause: clear[0] };

  const hasEnough = assessment.visitors >= entry.visitors;
  if (hasEnough ? !cause && age >= 1 : mayMoveOn && age >= SHORT_WAIT) return { action: 'widen' };
  if (age < LONG_WAIT) return { action: 'wait' };
  // With few visitors the evidence is not unclear but slow, and more of them will settle it.
  if (cause && hasEnough) return { action: 'pause after a long wait', cause };
  return { action: entry.stalled === entry.step ? 'wait' : 'report a stall' };
}
