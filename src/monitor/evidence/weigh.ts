// What a rollout's records show. No I/O.
import { POSITIONS } from '../../rules/bucketing';
import type { Cells } from '../counters/rows';
import type { FleetView } from '../votes/collector';
import { CROWD_BEHIND_A_PROXY, MOST_PROXIES, MOST_VOTES, ROW_SIZES } from '../votes/layout';
import { emptyRecord, type StepRecord } from '../votes/records';
import { Period } from './period';
import { errorsForNearlyAll, signalsFor, TESTS, TESTS_BESIDE_A_GOAL } from './signals';
import type { Evidence, Signal } from './signals';

/** With no more addresses than this, a test by address could hardly ever decide anything. */
const FEW_ADDRESSES = 5;
/** A place is new if those inside come there this many times as often as those outside. */
const NEW_PLACE_RATIO = 4;
/**
 * Arrivals at a shared place are not kept, and a new place's test needs them. So a place is called
 * shared only after so many outside that a few more inside would not make it new.
 */
const OUTSIDERS_TO_BE_SHARED = 50;
/** Fewer inside than this may all hit an error by chance, unless they are all that the step needs. */
const FEW_VISITORS = 5;

export interface Terms {
  /** The present share, in positions. */
  limit: number;
  hasGoal: boolean;
  /** How many visitors the step needs. */
  visitors: number;
  /** By signal, the last step of which someone has accepted the evidence by resuming. */
  accepted: Partial<Record<Signal, string>>;
}

export interface SignalEvidence {
  signal: Signal;
  /** Each test over the whole rollout, and then over this step alone. */
  all: Evidence[];
  /** The same, without what has been accepted. */
  open: Evidence[];
}

export interface Assessment extends FleetView {
  /** How many have had the flag in this step, and reached the goal if there is one. */
  visitors: number;
  /** Somebody other than a client that drops its id has come by in this step, on either side. */
  hasTraffic: boolean;
  /** When the latest visitor first came in this step, on either side. */
  lastNewVisitor: number;
  /** Enough have had the flag for a step, and still nobody on either side has reached the goal. */
  isGoalInDoubt: boolean;
  /** How many outside have sent their id back. */
  crowd: number;
  signals: SignalEvidence[];
  /** This step's failures, if nearly all inside have had one, and nobody has accepted that. */
  widespread: Evidence | undefined;
  /** The failures and refusals, which may say why a goal is missed. */
  clues: () => Evidence[];
}

/** Where a field is in several, the earliest counts. */
const merged = (rows: readonly Cells[]): Cells =>
  rows.length === 1 ? rows[0]! : new Map([...rows].reverse().flatMap((cells) => [...cells]));

function isBehindProxies(addresses: number, crowd: number): boolean {
  // One client alone, with ids that it chose, would have nobody outside.
  if (addresses <= FEW_ADDRESSES) return crowd > 0;
  return addresses <= MOST_PROXIES && crowd >= addresses * CROWD_BEHIND_A_PROXY;
}

function sortPlaces(steps: readonly StepRecord[]): { fresh: Set<string>; shared: Set<string> } {
  // Each visitor inside stands for so many outside, at a place that both sides use alike.
  const balances = new Map<string, number>();
  for (const { place, limit, isInside, count } of steps.flatMap(({ samples }) => samples)) {
    const each = isInside ? (POSITIONS - limit) / limit : -NEW_PLACE_RATIO;
    balances.set(place, (balances.get(place) ?? 0) + each * count);
  }
  const [fresh, shared] = [new Set<string>(), new Set<string>()];
  for (const [place, balance] of balances) {
    if (balance > 0) fresh.add(place);
    else if (balance <= -NEW_PLACE_RATIO * OUTSIDERS_TO_BE_SHARED) shared.add(place);
  }
  return { fresh, shared };
}

/** The positions of the addresses that came with a new id for the first time in the last step. */
function firstRequests(steps: readonly StepRecord[]): number[] {
  const earlier = steps.slice(0, -1).map((step) => step['first-requests']);
  const positions: number[] = [];
  steps.at(-1)!['first-requests'].forEach((position, address) => {
    if (!earlier.some((cells) => cells.has(address))) positions.push(position);
  });
  return positions;
}

/** Once there are too many to keep, they are taken to be still coming. */
const lastNewVisitor = ({ insiders, outsiders }: StepRecord): number =>
  outsiders.size >= ROW_SIZES.outsiders
    ? Infinity
    : Math.max(...insiders.values(), ...outsiders.values());

/** `steps` are oldest first. With `until`, the evidence is as it stood at that time. */
export function weigh(steps: readonly StepRecord[], terms: Terms, until = Infinity): Assessment {
  const crowd = Math.max(...steps.map(({ outsiders }) => outsiders.size));
  const isByVisitor = isBehindProxies(merged(steps.map(({ origins }) => origins)).size, crowd);
  const first = weighIds(steps, terms, { until, crowd, isByVisitor });
  if (!steps.some(({ second }) => second)) return first;
  const records = steps.map(({ step, second }) => second ?? emptyRecord(step));
  const second = weighIds(records, terms, { until, crowd, isByVisitor });
  return {
    ...first,
    second,
    visitors: Math.max(first.visitors, second.visitors),
    hasTraffic: first.hasTraffic || second.hasTraffic,
    lastNewVisitor: Math.max(first.lastNewVisitor, second.lastNewVisitor),
    signals: [...first.signals, ...second.signals],
    clues: () => [...first.clues(), ...second.clues()],
  };
}

/** For browsers' first ids, or for their second. */
function weighIds(
  steps: readonly StepRecord[],
  terms: Terms,
  { until, crowd, isByVisitor }: { until: number } & Pick<Assessment, 'crowd' | 'isByVisitor'>,
): Assessment {
  const last = steps.at(-1)!;
  const { fresh, shared } = sortPlaces(steps);
  const isReached = steps.some(({ votes }) => votes.goal.length > 0);

  // The step is weighed alone too, so that a long clean record can't hide harm that begins late.
  function test(
    signal: Signal,
    from: number,
    tests = isReached ? TESTS_BESIDE_A_GOAL : TESTS,
  ): Evidence[] {
    const starts = new Set([from, steps.length - 1].filter(() => from < steps.length));
    return [...starts].flatMap((start) =>
      tests[signal](new Period(steps.slice(start), isByVisitor, until), fresh),
    );
  }
  const signals = signalsFor(terms.hasGoal).map((signal): SignalEvidence => {
    const from = steps.findIndex(({ step }) => step === terms.accepted[signal]) + 1;
    const all = test(signal, 0);
    return { signal, all, open: from === 0 ? all : test(signal, from) };
  });

  // Those who came after the row was full could not vote.
  const lastVote = Math.min(until, last.votes.failure[MOST_VOTES - 1]?.time ?? Infinity);
  const widespread = errorsForNearlyAll(
    new Period([last], isByVisitor, lastVote),
    Math.min(FEW_VISITORS, terms.visitors),
  );

  const [known, newcomers] = [new Set(last.readers.values()), firstRequests(steps)];
  const readers =
    last.readers.size + newcomers.filter((at) => at < terms.limit && !known.has(at)).length;
  const hadIt = steps.reduce((sum, { insiders }) => sum + insiders.size, 0);
  return {
    visitors: terms.hasGoal ? last.finishers.size : readers,
    hasTraffic: last.readers.size + last.outsiders.size > 0 || newcomers.length >= terms.visitors,
    lastNewVisitor: lastNewVisitor(last),
    isGoalInDoubt: terms.hasGoal && !isReached && hadIt >= terms.visitors,
    isByVisitor,
    crowd,
    sharedPlaces: shared,
    signals,
    widespread: terms.accepted.failure === last.step ? undefined : widespread,
    clues: () => [...test('failure', 0), ...test('refusal', 0, TESTS)],
  };
}
