// What to do about the assessment. No I/O.
import { ENOUGH } from './e-value';
import type { Evidence, Signal } from './signals';
import type { SignalEvidence, Assessment } from './weigh';

/** Evidence that leans against the flag by more than this keeps it from widening. */
const MOST_LEAN = 20;
const MOST_LEAN_BEFORE_THE_END = 3;
/** In multiples of `every`. */
export const SHORT_WAIT = 4;
export const LONG_WAIT = 24;

const ROLLS_BACK: readonly Signal[] = ['failure', 'goal'];

export interface Progress {
  /** How long the step has lasted, in multiples of `every`. */
  age: number;
  /** How many visitors it needs, and whether it may do with fewer after a while. */
  visitors: number;
  mayMoveOn: boolean;
  /** Someone new has come within the last long wait. */
  hasNewVisitors: boolean;
  /** The next step is 100%, or there is none. */
  isLast: boolean;
  isPaused: boolean;
}

export interface Cause {
  signal: Signal;
  evidence: Evidence;
}

export type Decision =
  | { action: 'wait' | 'widen' | 'report a stall' }
  | { action: 'roll back' | 'pause' | 'pause after a long wait'; cause: Cause };

function strongest(
  signals: readonly SignalEvidence[],
  among: 'all' | 'open',
  measure: 'weight' | 'lean',
  least: number,
): Cause | undefined {
  return signals
    .flatMap((tested) => tested[among].map((evidence) => ({ signal: tested.signal, evidence })))
    .filter(({ evidence }) => evidence[measure] >= least)
    .sort((a, b) => b.evidence[measure] - a.evidence[measure])[0];
}

/** What leans against widening, if anything. */
export const objection = (
  { signals, widespread }: Assessment,
  isLast: boolean,
): Cause | undefined =>
  strongest(signals, 'open', 'lean', isLast ? MOST_LEAN_BEFORE_THE_END : MOST_LEAN) ??
  (widespread && { signal: 'failure', evidence: widespread });

/** `longAgo` gives the assessment as they stood a long wait ago. */
export function decide(
  assessment: Assessment,
  progress: Progress,
  longAgo: () => Assessment,
): Decision {
  const { age, isLast } = progress;
  const decisive = assessment.signals.filter(({ signal }) => ROLLS_BACK.includes(signal));
  const harm = strongest(decisive, 'all', 'weight', ENOUGH);
  if (harm) return { action: 'roll back', cause: harm };
  if (progress.isPaused) return { action: 'wait' };
  const lesser = assessment.signals.filter((tested) => !decisive.includes(tested));
  const trouble = strongest(lesser, 'open', 'weight', ENOUGH);
  if (trouble) return { action: 'pause', cause: trouble };

  const cause = objection(assessment, isLast);
  const hasEnough = assessment.visitors >= progress.visitors;
  if (cause) {
    if (age < LONG_WAIT || !objection(longAgo(), isLast)) return { action: 'wait' };
    // On a quiet page the evidence is not unclear but slow, and a few more visitors will settle it.
    if (!hasEnough && progress.hasNewVisitors) return { action: 'report a stall' };
    return { action: 'pause after a long wait', cause };
  }
  if (hasEnough) return { action: age >= 1 ? 'widen' : 'wait' };
  const mayMoveOn =
    progress.mayMoveOn && !isLast && assessment.hasTraffic && !assessment.isGoalInDoubt;
  if (mayMoveOn && age >= SHORT_WAIT) return { action: 'widen' };
  return { action: age >= LONG_WAIT ? 'report a stall' : 'wait' };
}
