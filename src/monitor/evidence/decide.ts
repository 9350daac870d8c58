// What to do about the assessment. No I/O.
import type { Signal } from '../../features/rollout-entry';
import { ENOUGH } from './e-value';
import type { Assessment, Evidence } from './weigh';

/** Evidence that leans against the flag by more than this keeps it from widening. */
const MOST_LEAN = 20;
const MOST_LEAN_BEFORE_THE_END = 3;
/** In multiples of `every`. */
export const SHORT_WAIT = 4;
export const LONG_WAIT = 24;

const ROLLS_BACK: readonly Signal[] = ['failure', 'dead-end', 'goal'];

export interface Progress {
  /** How long the step has lasted, in multiples of `every`. */
  age: number;
  /** How many visitors it needs, and whether it may do with fewer after a while. */
  visitors: number;
  mayMoveOn?: boolean;
  /** The next step is 100%, or there is none. */
  isLast: boolean;
  isPaused: boolean;
}

export type Decision =
  | { action: 'wait' | 'widen' | 'report a stall' }
  | { action: 'roll back' | 'pause' | 'pause after a long wait'; cause: Evidence };

const strongest = (
  all: Evidence[],
  measure: 'weight' | 'lean',
  least: number,
): Evidence | undefined =>
  all.filter((evidence) => evidence[measure] >= least).sort((a, b) => b[measure] - a[measure])[0];

const openIn = ({ evidence }: Assessment): Evidence[] => evidence.filter((it) => !it.isAccepted);

/** What keeps it from widening, if anything. */
export const objection = (assessment: Assessment, isLast: boolean): Evidence | undefined =>
  strongest(openIn(assessment), 'lean', isLast ? MOST_LEAN_BEFORE_THE_END : MOST_LEAN) ??
  assessment.evidence.find(({ blindness }) => blindness);

export function decide(assessment: Assessment, progress: Progress): Decision {
  const { age, isLast } = progress;
  const decisive = assessment.evidence.filter(({ signal }) => ROLLS_BACK.includes(signal));
  const harm = strongest(decisive, 'weight', ENOUGH);
  if (harm) return { action: 'roll back', cause: harm };
  if (progress.isPaused) return { action: 'wait' };
  const trouble = strongest(openIn(assessment), 'weight', ENOUGH);
  if (trouble) return { action: 'pause', cause: trouble };

  const cause = objection(assessment, isLast);
  const hasEnough = assessment.visitors >= progress.visitors;
  const mayMoveOn = progress.mayMoveOn && !isLast && assessment.hasTraffic && age >= SHORT_WAIT;
  // Among a few people the evidence can lean for ever, and only a larger share will settle it.
  const isBlind = assessment.evidence.some(({ blindness }) => blindness);
  if (hasEnough ? !cause && age >= 1 : mayMoveOn && !isBlind) return { action: 'widen' };
  if (age < LONG_WAIT) return { action: 'wait' };
  // With few visitors the evidence is not unclear but slow, and more of them will settle it.
  return cause && hasEnough
    ? { action: 'pause after a long wait', cause }
    : { action: 'report a stall' };
}
