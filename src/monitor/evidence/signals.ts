// The tests of each signal. Most compare the two sides. A new place, which is one that hardly anybody
// outside comes to, has no other side, and would look bad just for being visited.
import type { Signal } from '../../features/rollout-entry';
import type { VoteKind } from '../votes/layout';
import { routeOf } from '../votes/places';
import type { Vote } from '../votes/records';
import { LESS_SUCCESS, MORE_TROUBLE, strengthOf, weaker, type Strength } from './e-value';
import { countsOf, expectedInside, isInside, type Period } from './period';

/** A new page may fail for twice the share of other visitors who hit an error, and at least this. */
const LEAST_ALLOWED_SHARE = 0.04;
const MOST_ALLOWED_SHARE = 0.9;
/** A new form may refuse many, so its visitors count against it only while none gets through. */
const ALLOWED_STUCK_SHARE = 0.4;
const NEARLY_ALL = 0.9;
/** A place where this share of those outside vote, and this many, hides what happens elsewhere. */
const NOISY_SHARE = 0.5;
const NOISY_VOTES = 10;

export type { Signal };

export interface Evidence extends Strength {
  kind: VoteKind;
  inside: number;
  outside: number;
  /** How many inside would have voted, going by those outside. */
  expected: number;
  /** Where those inside voted, the worst first. */
  places: string[];
  /** For new places: how many came there, and the share of them that may vote. */
  newPlaces?: { visitors: number; allowed: number };
  /** For errors that nearly all inside have hit: how many were inside. */
  outOf?: number;
  /** The places that were left out, because most people vote there. */
  noisy?: string[];
}

export type NewPlaces = ReadonlySet<string>;

function evidenceFrom(kind: VoteKind, votes: readonly Vote[]): Evidence {
  const counts = countsOf(votes);
  const inside = votes.filter(isInside);
  const places = new Map<string, number>();
  for (const { place } of inside) if (place) places.set(place, (places.get(place) ?? 0) + 1);
  return {
    kind,
    ...strengthOf(counts, kind === 'goal' ? LESS_SUCCESS : MORE_TROUBLE),
    inside: inside.length,
    outside: votes.length - inside.length,
    expected: expectedInside(counts),
    places: [...places].sort(([, a], [, b]) => b - a).map(([place]) => place),
  };
}

function compare(period: Period, kind: VoteKind, isLeftOut: (place: string) => boolean): Evidence {
  return evidenceFrom(
    kind,
    period.votes(kind, ({ place }) => !isLeftOut(place)),
  );
}

/** Each visitor has one vote, which a long poll or a broken beacon would use up on both sides. */
function apartFromNoise(period: Period, kind: VoteKind, fresh: NewPlaces): Evidence[] {
  const least = NOISY_SHARE * period.fields('insiders').size;
  const noisy = [...period.outsideByPlace(kind)]
    .filter(([, votes]) => votes.length >= NOISY_VOTES && expectedInside(countsOf(votes)) >= least)
    .map(([place]) => place);
  if (noisy.length === 0) return [];
  return [
    { ...compare(period, kind, (place) => fresh.has(place) || noisy.includes(place)), noisy },
  ];
}

/** Holds `evidence` to a fixed share as well. At a large share, a place may be new only by chance. */
function heldTo(evidence: Evidence, visitors: number, allowed: number): Evidence {
  const { inside } = evidence;
  const strength = strengthOf(
    [{ share: allowed, inside, outside: visitors - inside }],
    MORE_TROUBLE,
  );
  return { ...evidence, ...weaker(evidence, strength), newPlaces: { visitors, allowed } };
}

function onNewPlaces(period: Period, kind: VoteKind, fresh: NewPlaces): Evidence[] {
  if (fresh.size === 0) return [];
  const arrivals = period.fields('arrivals');
  const visitors = new Set<number>();
  for (const arrival of arrivals)
    if (fresh.has(arrival.slice(arrival.indexOf(' ') + 1))) visitors.add(parseInt(arrival));
  // Once the row of arrivals is full, later votes would have nobody to be a share of.
  const hasArrived = ({ position, place }: Vote): boolean => arrivals.has(`${position} ${place}`);
  const votes = period.votes(
    kind,
    (vote) => fresh.has(vote.place) && (!isInside(vote) || hasArrived(vote)),
  );
  const usual =
    expectedInside(countsOf(period.votes(kind))) / (period.fields('insiders').size || 1);
  const allowed = Math.min(Math.max(2 * usual, LEAST_ALLOWED_SHARE), MOST_ALLOWED_SHARE);
  return [heldTo(evidenceFrom(kind, votes), visitors.size, allowed)];
}

function whereNobodyPasses(period: Period, fresh: NewPlaces): Evidence[] {
  const passed = period.fields('passed');
  return [...fresh]
    .filter((place) => !passed.has(place))
    .map((place) => compare(period, 'refusal', (other) => other !== place))
    .map((evidence) => heldTo(evidence, evidence.inside, ALLOWED_STUCK_SHARE));
}

/**
 * Each visitor has one vote, so where those outside hit errors of their own, a comparison can't tell
 * a flag that always fails from a harmless one. This is no proof of harm, but a reason not to widen.
 */
export function errorsForNearlyAll(period: Period, leastVisitors: number): Evidence | undefined {
  const [evidence, outOf] = [
    evidenceFrom('failure', period.votes('failure')),
    period.fields('insiders').size,
  ];
  const isNearlyAll = outOf >= leastVisitors && evidence.inside >= NEARLY_ALL * outOf;
  return isNearlyAll ? { ...evidence, outOf: Math.max(outOf, evidence.inside) } : undefined;
}

const deadEnds = (period: Period, fresh: NewPlaces): Evidence =>
  compare(period, 'dead-end', (place) => fresh.has(place) && routeOf(place) !== undefined);

type Tests = Record<Signal, (period: Period, fresh: NewPlaces) => Evidence[]>;

/** The first of each signal's tests is the plain comparison. */
export const TESTS: Tests = {
  failure: (period, fresh) => [
    compare(period, 'failure', (place) => fresh.has(place)),
    ...onNewPlaces(period, 'failure', fresh),
    ...apartFromNoise(period, 'failure', fresh),
  ],
  goal: (period) => [evidenceFrom('goal', period.votes('goal'))],
  // A new page's slowest twentieth would all be inside, so there only a broken-off response counts.
  slowness: (period, fresh) => [
    compare(period, 'slowness', (place) => fresh.has(place)),
    ...onNewPlaces(period, 'unfinished', fresh),
    ...apartFromNoise(period, 'slowness', fresh),
  ],
  // Dead ends are weighed apart too, since forms refuse so many that they would hide them for long.
  refusal: (period, fresh) => [
    compare(period, 'refusal', (place) => fresh.has(place)),
    deadEnds(period, fresh),
    ...whereNobodyPasses(period, fresh),
    ...apartFromNoise(period, 'refusal', fresh),
  ],
};

/**
 * A goal judges a stricter form better than its refusals do, once somebody has reached it. It says
 * nothing of a dead end that is not on the way to it.
 */
export const TESTS_BESIDE_A_GOAL: Tests = {
  ...TESTS,
  refusal: (period, fresh) => [deadEnds(period, fresh)],
};

export const signalsFor = (hasGoal: boolean): Signal[] =>
  (['failure', 'goal', 'slowness', 'refusal'] as const).filter(
    (signal) => hasGoal || signal !== 'goal',
  );
