// Assesses a rollout from the records of its steps. No I/O.
import { nextStep, type RolloutEntry, type Signal } from '../../features/history/rollout-entry';
import { threshold } from '../../rules/rollout';
import { groupBy } from '../../support/group-by';
import { VOTE_KINDS, type VoteKind } from '../votes/layout';
import { isInside, type StepRecord, type Vote } from '../votes/records';
import { Tally, isError, type Evidence } from './tally';

/** This much suspicion keeps a flag from widening. Less will do before the step to 100%. */
const MOST_SUSPICION = { usual: 20, beforeTheEnd: 3 };
/** Among a few people, a suspicion may never be settled. A step up to this percentage will settle it. */
const SMALL_STEP = 25;
/** Fewer inside than this may all fail in a row by chance. */
const FEW_VISITORS = 5;
/** A process reports a hanging request far more often than this, for as long as it hangs. */
const STILL_HANGING_MS = 3000;

export interface Assessment {
  /** How many have had the flag in this step, and reached the goal if there is one. */
  visitors: number;
  /** Real visitors have come by in this step. If there is a goal, somebody has reached it. */
  hasTraffic: boolean;
  /** The step may end with fewer visitors than it needs, after a while. */
  mayMoveOn: boolean;
  tally: Tally;
  evidence: Evidence[];
  /** What keeps it from widening, if anything. */
  objection: Evidence | undefined;
}

export const signalOf = (kind: VoteKind): Signal => (kind === 'unfinished' ? 'slowness' : kind);

export const rollsBack = (kind: VoteKind): boolean =>
  ['failure', 'dead-end', 'goal'].includes(kind);

/** Where this step could not see whether the flag does harm. */
function blindSpots(steps: readonly StepRecord[], entry: RolloutEntry, kind: VoteKind): Evidence[] {
  const { votes, unseen } = steps.at(-1)!;
  const passed = new Map(steps.flatMap((step) => [...step.passed]));
  const isRecent = (field: string, ms = STILL_HANGING_MS): boolean =>
    Date.now() - (unseen.get(field) ?? 0) < ms;
  function blindSpotAt(place: string, here: Vote[]): Evidence['blindSpot'] {
    const stuck = here.filter((it) => isInside(it) && it.time > (passed.get(place) ?? Infinity));
    if (stuck.length >= Math.min(FEW_VISITORS, entry.visitors)) return 'outage';
    if (kind === 'failure') return isRecent('full', entry.every * 1000) ? 'full' : undefined;
    return isRecent(`in ${place}`) && !isRecent(`out ${place}`) ? 'hang' : undefined;
  }
  return [...groupBy(votes[kind], ({ place }) => place)].flatMap(([place, here]) => {
    const blindSpot = blindSpotAt(place, here);
    return blindSpot ? { kind, eValue: 0, suspicion: 0, votes: here, blindSpot } : [];
  });
}

/** `steps` are oldest first. */
export function weigh(steps: readonly StepRecord[], entry: RolloutEntry): Assessment {
  const [last, tally, limit] = [steps.at(-1)!, new Tally(steps), threshold(entry.percentage)];
  const isReached = steps.some(({ goal }) => goal.size > 0);
  // A goal judges a stricter form better than its refusals do, as long as somebody inside gets through.
  const isExcused = ({ place }: Vote): boolean =>
    isReached && last.samples.has(`in ${limit} ${place}`);
  const evidence = VOTE_KINDS.flatMap((kind): Evidence[] => {
    // Resuming accepts the votes up to the end of that step, but none that would roll the flag back.
    const from = steps.findIndex(({ step }) => step === entry.accepted[signalOf(kind)]) + 1;
    const votes = tally.votes(kind, rollsBack(kind) ? 0 : from);
    const counted = kind === 'refusal' ? votes.filter((it) => !isExcused(it)) : votes;
    const found = tally.compare(kind, counted);
    if (from === steps.length) return found.map((each) => ({ ...each, suspicion: 0 }));
    return isError(kind) ? [...found, ...blindSpots(steps, entry, kind)] : found;
  });
  const next = nextStep(entry) ?? 100;
  const blind = evidence.find(({ blindSpot }) => blindSpot);
  const [worst] = evidence.sort((a, b) => b.suspicion - a.suspicion);
  const isSuspect = worst!.suspicion >= MOST_SUSPICION[next === 100 ? 'beforeTheEnd' : 'usual'];

  const newcomers = [...last['first-requests'].values()];
  const readers = [...last.readers.values(), ...newcomers.filter((at) => at < limit)];
  const isBusy = last.readers.size + last.outsiders.size > 0 || newcomers.length >= entry.visitors;
  const hasTraffic = isBusy && (!entry.goal || isReached);
  return {
    visitors: entry.goal ? last.finishers.size : Math.max(new Set(readers).size, last.readers.size),
    hasTraffic,
    mayMoveOn:
      entry.mayMoveOn && hasTraffic && !blind && next < 100 && (!isSuspect || next <= SMALL_STEP),
    tally,
    evidence,
    objection: isSuspect ? worst : blind,
  };
}
