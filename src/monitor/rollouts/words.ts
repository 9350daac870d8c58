// What a rollout says of itself.
import type { Rollout } from '../../evaluation/types';
import type { FlagDefinition } from '../../rules/flag';
import { durationInWords } from '../../rules/time';
import { joinWords, quote } from '../../support/words';
import { LONG_WAIT, SHORT_WAIT, type Cause, type Decision } from '../evidence/decide';
import type { Evidence } from '../evidence/signals';
import type { Assessment } from '../evidence/weigh';
import type { VoteKind } from '../votes/layout';
import { placeInWords, routeOf } from '../votes/places';
import {
  goalsOf,
  nextStep,
  stepsOf,
  type Plan,
  type RolloutEntry,
} from '../../features/rollout-entry';

type Account = Pick<Required<Rollout>, 'inside' | 'outside' | 'reason' | 'routes'>;

const MOST_PLACES_NAMED = 3;
const MOST_ROUTES = 10;
const LEAST_LEAN_OF_A_CLUE = 3;
const GOAL_IN_DOUBT =
  "Nobody on either side has reached the goal. Check that the page works, and that the goal is its route's pattern.";

const DID: Record<Exclude<VoteKind, 'goal'>, string> = {
  failure: 'hit an error',
  slowness: 'had a slow or unfinished response',
  unfinished: 'had an unfinished response',
  refusal: 'had a page or a form refused',
  'dead-end': 'met a missing page or an endless redirect',
};

const people = (count: number): string =>
  count === 1 ? '1 person' : `${count.toLocaleString('en')} people`;

const percent = (share: number): string => `${Math.round(share * 100)}%`;

const goalInWords = (plan: Plan): string => joinWords(goalsOf(plan), 'or', MOST_PLACES_NAMED);

const placesInWords = (places: readonly string[]): string =>
  joinWords(places.map(placeInWords), 'and', MOST_PLACES_NAMED);

function sentenceFor(flag: FlagDefinition, plan: Plan, evidence: Evidence): string {
  const { kind, inside, outside, places, newPlaces, outOf, noisy } = evidence;
  const title = `“${flag.title ?? flag.name}”`;
  if (kind === 'goal') {
    const who = inside === 0 ? 'Nobody' : people(inside);
    const reached = `${who} with ${title} ${inside > 1 ? 'have' : 'has'} reached ${goalInWords(plan)}`;
    const expected = Math.round(evidence.expected);
    return expected > inside ? `${reached}, where ${expected} would have.` : `${reached}.`;
  }
  const where = placesInWords(places);
  if (outOf) {
    const hidden = `So did ${people(outside)} without it, which can hide the flag's own errors.`;
    return `${inside} of the ${people(outOf)} with ${title} in this step hit an error${where && `, on ${where}`}.${outside > 0 ? ` ${hidden}` : ''}`;
  }
  if (newPlaces && kind === 'refusal')
    return `Nobody with ${title} has got through ${where}, and ${people(inside)} tried.`;
  if (newPlaces && inside > 0) {
    const shares = `That is ${percent(inside / newPlaces.visitors)} of those who came there with it, where up to ${percent(newPlaces.allowed)} would be usual.`;
    return `${inside} of the ${people(inside + outside)} who ${DID[kind]} on ${where} had ${title}. ${shares}`;
  }
  const all = inside > 1 && places.length === 1 ? 'all ' : '';
  const leftOut = noisy ? ` That leaves out ${placesInWords(noisy)}, where most people did.` : '';
  return `${inside || 'None'} of the ${people(inside + outside)} who ${DID[kind]} had ${title}${where && `, ${all}on ${where}`}.${leftOut}`;
}

function accountOf(shown: readonly Evidence[], reason: string): Account {
  const sum = (side: 'inside' | 'outside'): number =>
    shown.reduce((total, evidence) => total + evidence[side], 0);
  const routes = shown.flatMap(({ places }) => places.flatMap((place) => routeOf(place) ?? []));
  return {
    inside: sum('inside'),
    outside: sum('outside'),
    routes: [...new Set(routes)].slice(0, MOST_ROUTES),
    reason,
  };
}

/** Over the whole rollout, whoever voted before they had the flag is outside, so a step may show more. */
function errorsToTell([compared, onNewPlaces]: readonly Evidence[], objection?: Cause): Evidence[] {
  const overall = [
    compared!,
    ...(onNewPlaces?.newPlaces && onNewPlaces.inside ? [onNewPlaces] : []),
  ];
  if (objection?.signal !== 'failure') return overall;
  const { evidence } = objection;
  const saysMore = evidence.outOf || overall.every(({ inside }) => inside < evidence.inside);
  return saysMore ? [evidence] : overall;
}

/** The errors so far, and then the goal, or whatever keeps it from widening. */
export function soFarInWords(
  flag: FlagDefinition,
  plan: Plan,
  { signals }: Assessment,
  objection?: Cause,
): Account {
  const [failures, second] = signals;
  const errors = errorsToTell(failures!.all, objection);
  const told = errors.filter(({ inside, outside }) => inside + outside > 0);
  const [goal] =
    second!.signal === 'goal' ? [...second!.all].sort((a, b) => b.inside - a.inside) : [];
  const more = objection?.evidence ?? goal;
  const sentences = [
    told.length === 0 && 'Nobody has hit an error.',
    ...told.map((evidence) => sentenceFor(flag, plan, evidence)),
    more && more.kind !== 'failure' && sentenceFor(flag, plan, more),
  ];
  const { routes } = accountOf(objection ? [objection.evidence, ...errors] : errors, '');
  return { ...accountOf(errors, sentences.filter(Boolean).join(' ')), routes };
}

export function haltInWords(
  flag: FlagDefinition,
  plan: Plan,
  { action, cause: { evidence } }: Decision & { cause: Cause },
  assessment: Assessment,
): Account {
  const [clue] = (evidence.kind === 'goal' ? assessment.clues() : [])
    .filter(({ inside, lean }) => inside > 1 && lean > LEAST_LEAN_OF_A_CLUE)
    .sort((a, b) => b.lean - a.lean);
  const isCompared = evidence.kind !== 'goal' && !evidence.newPlaces && !evidence.outOf;
  const sentences = [
    sentenceFor(flag, plan, evidence),
    clue && sentenceFor(flag, plan, clue),
    isCompared && `It was on for only ${plan.percentage}% of visitors.`,
    action === 'pause after a long wait' &&
      `That has kept it from widening for ${durationInWords(plan.every * LONG_WAIT)}, and is too little to be sure.`,
  ];
  const { routes } = accountOf([clue ?? evidence], '');
  return { ...accountOf([evidence], sentences.filter(Boolean).join(' ')), routes };
}

function shortfall(plan: Plan, seen: number): string {
  const goal = plan.goal ? ` have reached ${goalInWords(plan)}` : '';
  return `${seen} of the ${plan.visitors} that this step needs${goal}`;
}

export function waitInWords(
  plan: Plan,
  seen: number,
  msLeft: number,
  { isHeld = false, isGoalInDoubt = false, hasTraffic = false } = {},
): string {
  const isShort = seen < plan.visitors;
  const mayMoveOn =
    isShort && !isHeld && !isGoalInDoubt && plan.mayMoveOn && (nextStep(plan) ?? 100) < 100;
  const waits = [
    isHeld && 'The flag may be doing harm, so it waits for more evidence.',
    isShort && `Not enough visitors yet: ${shortfall(plan, seen)}.`,
    isGoalInDoubt && GOAL_IN_DOUBT,
    msLeft > 0 && `This step lasts at least ${durationInWords(Math.ceil(msLeft / 1000))} more.`,
    mayMoveOn &&
      hasTraffic &&
      `After ${durationInWords(plan.every * SHORT_WAIT)}, fewer visitors will do.`,
  ];
  return waits.filter(Boolean).join(' ') || 'It is about to take the next step.';
}

function adviceWithoutVisitors(entry: RolloutEntry, assessment: Assessment): string {
  const { isGoalInDoubt, hasTraffic, visitors } = assessment;
  if (isGoalInDoubt) return GOAL_IN_DOUBT;
  return hasTraffic || visitors > 0 || stepsOf(entry).length > 1
    ? 'If no more will come, stop it, and start it again with a larger step, or with a smaller "visitors", which catches less.'
    : 'No visitor has read the flag. Check that a page reads it, and that the monitor is mounted before that route.';
}

export function stallInWords(
  flag: FlagDefinition,
  entry: RolloutEntry,
  assessment: Assessment,
  objection?: Cause,
): string {
  const waited = `${durationInWords(entry.every * LONG_WAIT)} at ${entry.percentage}%`;
  const advice = objection
    ? `${sentenceFor(flag, entry, objection.evidence)} That is too little to be sure, but look into it, and turn the flag off if it is at fault.`
    : `${soFarInWords(flag, entry, assessment).reason} ${adviceWithoutVisitors(entry, assessment)}`;
  return `The rollout of ${quote(entry.name)} has waited ${waited} for visitors: ${shortfall(entry, assessment.visitors)}. ${advice} It keeps running meanwhile.`;
}

export function haltProblemInWords({ name, state, percentage, reason }: RolloutEntry): string {
  const next =
    state === 'paused' ? 'Resume it, or turn the flag off.' : 'Fix it, and run it again.';
  return `The rollout of ${quote(name)} was ${state.replace('-', ' ')} at ${percentage}%. ${reason} ${next}`;
}
