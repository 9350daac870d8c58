// How a rollout stands, by its records. No I/O.
import { nextStep, type RolloutEntry, type Signal } from '../../features/history/rollout-entry';
import { threshold } from '../../rules/rollout';
import { groupBy } from '../../support/group-by';
import { VOTE_KINDS, type VoteKind } from '../votes/layout';
import { isInside, type StepRecord, type Vote } from '../votes/records';
import { Ballot, isError, type Evidence } from './ballot';

/** Evidence that leans against the flag by more than this keeps it from widening. */
const MOST_LEAN = 20;
const MOST_LEAN_BEFORE_THE_END = 3;
/** Among a few people the evidence can lean for ever. A step up to this percentage will settle it. */
const SMALL_STEP = 25;
/** Fewer inside than this may all fail in a row by chance. */
const FEW_VISITORS = 5;
/** A process tells of a hanging request again and again, and this is well over the time between. */
const STILL_HANGING_MS = 3000;

export interface Assessment {
  /** How many have had the flag in this step, and reached the goal if there is one. */
  visitors: number;
  /** Real visitors have come by in this step. If there is a goal, somebody has reached it. */
  hasTraffic: boolean;
  /** The step may end with fewer visitors than it needs, after a while. */
  mayMoveOn: boolean;
  ballot: Ballot;
  evidence: Evidence[];
  /** What keeps it from widening, if anything. */
  objection: Evidence | undefined;
}

export const signalOf = (kind: VoteKind): Signal => (kind === 'unfinished' ? 'slowness' : kind);

export const rollsBack = (kind: VoteKind): boolean => /^(failure|dead-end|goal)$/.test(kind);

/** Where this step could not see whether the flag does harm. */
function blindSpots(steps: readonly StepRecord[], entry: RolloutEntry, kind: VoteKind): Evidence[] {
  const { votes, unseen } = steps.at(-1)!;
  const passed = new Map(steps.flatMap((step) => [...step.passed]));
  const isRecent = (field: string, ms = STILL_HANGING_MS): boolean =>
    Date.now() - (unseen.get(field) ?? 0) < ms;
  function blindnessAt(place: string, here: Vote[]): Evidence['blindness'] {
    const stuck = here.filter((it) => isInside(it) && it.time > (passed.get(place) ?? Infinity));
    if (stuck.length >= Math.min(FEW_VISITORS, entry.visitors)) return 'outage';
    if (kind === 'failure') return isRecent('full', entry.every * 1000) ? 'full' : undefined;
    return isRecent(`in ${place}`) && !isRecent(`out ${place}`) ? 'hang' : undefined;
  }
  return [...groupBy(votes[kind], ({ place }) => place)].flatMap(([place, here]) => {
    const blindness = blindnessAt(place, here);
    return blindness ? { kind, weight: 0, lean: 0, votes: here, blindness } : [];
  });
}

/** `steps` are oldest first. */
export function weigh(steps: readonly StepRecord[], entry: RolloutEntry): Assessment {
  const [last, ballot, limit] = [steps.at(-1)!, new Ballot(steps), threshold(entry.percentage)];
  const isReached = steps.some(({ goal }) => goal.size > 0);
  // A goal judges a stricter form better than its refusals do, as long as somebody inside gets through.
  const isExcused = ({ place }: Vote): boolean =>
    isReached && last.samples.has(`in ${limit} ${place}`);
  const accepted = { ...entry.accepted, ...(entry.acceptsSlowness && { slowness: entry.step }) };
  const evidence = VOTE_KINDS.flatMap((kind): Evidence[] => {
    // Resuming accepts the votes up to the end of that step, but none that would roll the flag back.
    const from = steps.findIndex(({ step }) => step === accepted[signalOf(kind)]) + 1;
    const votes = ballot.votes(kind, rollsBack(kind) ? 0 : from);
    const found = ballot.compare(
      kind,
      kind === 'refusal' ? votes.filter((it) => !isExcused(it)) : votes,
    );
    if (from === steps.length) return found.map((each) => ({ ...each, lean: 0 }));
    return isError(kind) ? [...found, ...blindSpots(steps, entry, kind)] : found;
  });
  const next = nextStep(entry) ?? 100;
  const blind = evidence.find(({ blindness }) => blindness);
  const [leaning] = evidence.sort((a, b) => b.lean - a.lean);
  const leans = leaning!.lean >= (next === 100 ? MOST_LEAN_BEFORE_THE_END : MOST_LEAN);

  const newcomers = [...last['first-requests'].values()];
  const readers = [...last.readers.values(), ...newcomers.filter((at) => at < limit)];
  const isBusy = last.readers.size + last.outsiders.size > 0 || newcomers.length >= entry.visitors;
  const hasTraffic = isBusy && (!entry.goal || isReached);
  return {
    visitors: entry.goal ? last.finishers.size : Math.max(new Set(readers).size, last.readers.size),
    hasTraffic,
    mayMoveOn:
      !!entry.mayMoveOn && hasTraffic && !blind && next < 100 && (!leans || next <= SMALL_STEP),
    ballot,
    evidence,
    objection: leans ? leaning : blind,
  };
}
