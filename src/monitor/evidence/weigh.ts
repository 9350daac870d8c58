// What a rollout's records show. No I/O.
import type { Signal } from '../../features/rollout-entry';
import { POSITIONS } from '../../rules/bucketing';
import { groupBy } from '../../support/group-by';
import {
  CROWD_BEHIND_A_PROXY,
  MOST_PROXIES,
  MOST_VOTES,
  VOTE_KINDS,
  type VoteKind,
} from '../votes/layout';
import { isInside, type StepRecord, type Vote } from '../votes/records';
import { LESS_SUCCESS, MORE_TROUBLE, strengthOf, type Strength } from './e-value';

/** A place is new if those inside get through it this many times as often as those outside. */
const NEW_PLACE_RATIO = 4;
/** Fewer inside than this may all fail in a row by chance. */
const FEW_VISITORS = 5;
/** A process tells of a hanging request again and again, and this is well over the time between. */
const STILL_HANGING_MS = 3000;

export interface Terms {
  /** The present share, in positions. */
  limit: number;
  hasGoal: boolean;
  everyMs: number;
  /** How many visitors the step needs. */
  visitors: number;
  /** By signal, the last step of which someone has accepted the evidence by resuming. */
  accepted: Partial<Record<Signal, string>>;
}

export interface Evidence extends Strength {
  signal: Signal;
  kind: VoteKind;
  /** Someone has resumed the rollout in spite of it. */
  isAccepted?: boolean;
  /** It shows no harm, but harm could hide behind it. */
  blindness?: 'outage' | 'hang' | 'full';
}

export interface Assessment {
  /** How many have had the flag in this step, and reached the goal if there is one. */
  visitors: number;
  /** Real visitors have come by in this step. If there is a goal, somebody has reached it. */
  hasTraffic: boolean;
  /** Addresses do not tell visitors apart, so each visitor has a vote. */
  isByVisitor: boolean;
  evidence: Evidence[];
  /** One vote for each person, in the whole rollout. */
  totals: Record<'failure' | 'goal', Vote[]>;
}

const signalOf = (kind: VoteKind): Signal => (kind === 'unfinished' ? 'slowness' : kind);

/** The places that hardly anybody outside gets through. Each visitor inside stands for so many outside. */
function newPlacesIn(steps: readonly StepRecord[]): Set<string> {
  const balances = new Map<string, number>();
  for (const [field, count] of steps.flatMap(({ samples }) => [...samples])) {
    const [, side, limit, place = ''] = /^(\w+) (\d+) (.*)$/s.exec(field) ?? [];
    const each = side === 'in' ? POSITIONS / Number(limit) - 1 : -NEW_PLACE_RATIO;
    balances.set(place, (balances.get(place) ?? 0) + each * count);
  }
  return new Set([...balances].flatMap(([place, balance]) => (balance > 0 ? place : [])));
}

/** The newest vote of each visitor, and of each voter. */
function oneEach(votes: readonly Vote[], isByVisitor: boolean): Vote[] {
  const voted = new Set<string | number>();
  const isFirst = (key: string | number): boolean => voted.size < voted.add(key).size;
  return votes.filter(
    ({ position, voter }) => isFirst(position) && (isByVisitor || isFirst(voter)),
  );
}

/** `steps` are oldest first. */
export function weigh(steps: readonly StepRecord[], terms: Terms): Assessment {
  const last = steps.at(-1)!;
  const addresses = new Set(steps.flatMap(({ origins }) => [...origins.keys()])).size;
  const crowd = Math.max(...steps.map(({ outsiders }) => outsiders.size));
  const isByVisitor = addresses <= MOST_PROXIES && crowd >= (addresses || 1) * CROWD_BEHIND_A_PROXY;
  const newPlaces = newPlacesIn(steps);
  const passed = new Map(steps.flatMap((step) => [...step.passed]));
  const votesOf = (kind: VoteKind, from = 0): Vote[] =>
    steps
      .slice(from)
      .reverse()
      .flatMap(({ votes }) => votes[kind])
      .slice(0, MOST_VOTES);
  const totals = {
    failure: oneEach(votesOf('failure'), isByVisitor),
    goal: oneEach(votesOf('goal'), isByVisitor),
  };

  function test(kind: VoteKind, votes: readonly Vote[], tries = 1): Evidence {
    const strength = strengthOf(
      oneEach(votes, isByVisitor),
      kind === 'goal' ? LESS_SUCCESS : MORE_TROUBLE,
    );
    const { weight, lean } = strength;
    return {
      ...strength,
      weight: weight / tries,
      lean: lean / tries,
      kind,
      signal: signalOf(kind),
    };
  }

  /** All shared places together, and then each alone, so that a noisy one hides nothing. */
  function compare(kind: VoteKind, votes: readonly Vote[]): Evidence[] {
    if (kind === 'goal') return [test(kind, votes)];
    const outside = votes.filter((vote) => !isInside(vote));
    const places = [...groupBy(votes, ({ place }) => place)].filter(([, here]) =>
      here.some(isInside),
    );
    const alone = places.flatMap(([place, here]) => {
      if (!newPlaces.has(place)) return test(kind, here, places.length);
      // A new place has no other side, and may well refuse people. Its errors are set against all others'.
      if (kind !== 'failure' && kind !== 'unfinished') return [];
      const mixed = [...here.filter(isInside), ...outside].sort((a, b) => b.time - a.time);
      return test(kind, mixed, places.length);
    });
    return [
      test(
        kind,
        votes.filter(({ place }) => !newPlaces.has(place)),
      ),
      ...alone,
    ];
  }

  function blindSpots(kind: 'failure' | 'unfinished'): Evidence[] {
    const isRecent = (field: string, ms: number): boolean =>
      Date.now() - (last.unseen.get(field) ?? 0) < ms;
    const places = groupBy(last.votes[kind], ({ place }) => place);
    return [...places].flatMap(([place, here]) => {
      const stuck = here.filter(({ time }) => time > (passed.get(place) ?? Infinity));
      const isOutage =
        oneEach(stuck.filter(isInside), isByVisitor).length >=
        Math.min(FEW_VISITORS, terms.visitors);
      const isHang =
        isRecent(`in ${place}`, STILL_HANGING_MS) && !isRecent(`out ${place}`, STILL_HANGING_MS);
      const isFull = kind === 'failure' && isRecent('full', terms.everyMs);
      const blindness = isOutage
        ? 'outage'
        : isFull
          ? 'full'
          : kind === 'unfinished' && isHang && 'hang';
      const votes = oneEach(isOutage ? stuck : here, isByVisitor);
      return blindness
        ? { kind, signal: signalOf(kind), weight: 0, lean: 1, votes, blindness }
        : [];
    });
  }

  const evidence = VOTE_KINDS.flatMap((kind): Evidence[] => {
    const from = steps.findIndex(({ step }) => step === terms.accepted[signalOf(kind)]) + 1;
    // A goal judges a stricter form better than its refusals do, as long as somebody inside gets through.
    const isExcused = ({ place }: Vote): boolean =>
      kind === 'refusal' &&
      totals.goal.length > 0 &&
      last.samples.has(`in ${terms.limit} ${place}`);
    const open = compare(
      kind,
      votesOf(kind, from).filter((vote) => !isExcused(vote)),
    );
    if (from < steps.length && (kind === 'failure' || kind === 'unfinished'))
      open.push(...blindSpots(kind));
    const accepted = from === 0 ? [] : compare(kind, votesOf(kind));
    return [...open, ...accepted.map((each) => ({ ...each, isAccepted: true }))];
  });

  const newcomers = [...last['first-requests'].values()];
  const readers = new Set([
    ...last.readers.values(),
    ...newcomers.filter((at) => at < terms.limit),
  ]);
  const hasTraffic =
    last.readers.size + last.outsiders.size > 0 || newcomers.length >= terms.visitors;
  return {
    visitors: terms.hasGoal ? last.finishers.size : Math.max(readers.size, last.readers.size),
    hasTraffic: hasTraffic && (!terms.hasGoal || totals.goal.length > 0),
    isByVisitor,
    evidence,
    totals,
  };
}
