// What a rollout says of itself.
import type { Rollout } from '../../evaluation/types';
import { goalsOf, nextStep, type Plan, type RolloutEntry } from '../../features/rollout-entry';
import { POSITIONS } from '../../rules/bucketing';
import type { FlagDefinition } from '../../rules/flag';
import { durationInWords } from '../../rules/time';
import { groupBy } from '../../support/group-by';
import { joinWords, quote } from '../../support/words';
import { LONG_WAIT, SHORT_WAIT, type Decision } from '../evidence/decide';
import type { Assessment, Evidence } from '../evidence/weigh';
import { placeInWords, routeOf } from '../votes/places';
import { isInside } from '../votes/records';

type Account = Pick<Required<Rollout>, 'inside' | 'outside' | 'reason' | 'routes'>;

const MOST_PLACES_NAMED = 3;
const MOST_ROUTES = 10;

const DID = {
  failure: 'hit an error',
  slowness: 'had a slow or unfinished response',
  unfinished: 'had a response that hung or broke off',
  refusal: 'had a request refused',
  'dead-end': 'met a missing page or an endless redirect',
};

const BLIND = {
  outage: 'It waits until somebody gets through again, since an outage could hide harm.',
  hang: 'It waits for a request that is still hanging.',
  full: 'There were too many errors to count, so it waits for a whole step without that.',
};

const people = (count: number): string =>
  count === 1 ? '1 person' : `${count.toLocaleString('en')} people`;

const goalInWords = (plan: Plan): string => joinWords(goalsOf(plan), 'or', MOST_PLACES_NAMED);

function accountOf(
  flag: FlagDefinition,
  plan: Plan,
  { kind, votes }: Pick<Evidence, 'kind' | 'votes'>,
): Account {
  const [title, theirs] = [`“${flag.title ?? flag.name}”`, votes.filter(isInside)];
  const [inside, outside] = [theirs.length, votes.length - theirs.length];
  const places = [...groupBy(theirs, ({ place }) => place)]
    .sort(([, a], [, b]) => b.length - a.length)
    .flatMap(([place]) => place || []);
  const routes = [...new Set(places.flatMap((place) => routeOf(place) ?? []))].slice(
    0,
    MOST_ROUTES,
  );
  const saying = (reason: string): Account => ({ inside, outside, routes, reason });
  if (kind === 'goal') {
    const odds = votes.map((vote) => (isInside(vote) ? 0 : vote.limit / (POSITIONS - vote.limit)));
    const expected = Math.round(odds.reduce((sum, each) => sum + each, 0));
    const who = `${inside ? people(inside) : 'Nobody'} with ${title} ${inside > 1 ? 'have' : 'has'}`;
    return saying(
      `${who} reached ${goalInWords(plan)}${expected > inside ? `, where ${expected} would have` : ''}.`,
    );
  }
  if (votes.length === 0) return saying('Nobody has hit an error.');
  if (inside === 0) return saying(`${people(outside)} ${DID[kind]}, but nobody with ${title}.`);
  const where = joinWords(places.map(placeInWords), 'and', MOST_PLACES_NAMED);
  const who = votes.length === 1 ? 'The 1 person' : `${inside} of the ${people(votes.length)}`;
  const all = inside > 1 && places.length === 1 ? 'all ' : '';
  return saying(`${who} who ${DID[kind]} had ${title}${where && `, ${all}on ${where}`}.`);
}

/** The errors so far, and then the goal, or whatever keeps it from widening. */
export function soFarInWords(
  flag: FlagDefinition,
  plan: Plan,
  { totals }: Assessment,
  objection?: Evidence,
): Account {
  const errors = accountOf(
    flag,
    plan,
    objection?.kind === 'failure' ? objection : { kind: 'failure', votes: totals.failure },
  );
  const other = objection?.kind === 'failure' ? undefined : objection;
  const more =
    (other ?? plan.goal) && accountOf(flag, plan, other ?? { kind: 'goal', votes: totals.goal });
  if (!more) return errors;
  const routes = [...new Set([...more.routes, ...errors.routes])];
  return { ...errors, routes, reason: `${errors.reason} ${more.reason}` };
}

export function haltInWords(
  flag: FlagDefinition,
  plan: Plan,
  { action, cause }: Decision & { cause: Evidence },
): Account {
  const account = accountOf(flag, plan, cause);
  const sentences = [
    account.reason,
    cause.kind !== 'goal' && `It was on for only ${plan.percentage}% of visitors.`,
    action === 'pause after a long wait' &&
      `The step has waited ${durationInWords(plan.every * LONG_WAIT)}, and that is too little to be sure.`,
  ];
  return { ...account, reason: sentences.filter(Boolean).join(' ') };
}

/** With no assessment, it is for a step that has just begun. */
export function waitInWords(
  plan: Plan,
  msLeft: number,
  assessment?: Assessment,
  objection?: Evidence,
): string {
  const { visitors = 0, hasTraffic, totals } = assessment ?? {};
  const isShort = visitors < plan.visitors;
  const mayMoveOn =
    isShort &&
    !objection?.blindness &&
    hasTraffic &&
    plan.mayMoveOn &&
    (nextStep(plan) ?? 100) < 100;
  const goal = plan.goal ? ` have reached ${goalInWords(plan)}` : '';
  const waits = [
    objection &&
      (objection.blindness
        ? BLIND[objection.blindness]
        : 'The flag may be doing harm, so it waits for more evidence.'),
    isShort &&
      `Not enough visitors yet: ${visitors} of the ${plan.visitors} that this step needs${goal}.`,
    goal &&
      totals?.goal.length === 0 &&
      "Nobody without the flag has either. Check that the goal is its route's pattern.",
    msLeft > 0 && `This step lasts at least ${durationInWords(Math.ceil(msLeft / 1000))} more.`,
    mayMoveOn && `After ${durationInWords(plan.every * SHORT_WAIT)}, fewer visitors will do.`,
  ];
  return waits.filter(Boolean).join(' ') || 'It is about to take the next step.';
}

export function stallInWords(
  flag: FlagDefinition,
  entry: RolloutEntry,
  assessment: Assessment,
  objection?: Evidence,
): string {
  const waited = `${durationInWords(entry.every * LONG_WAIT)} at ${entry.percentage}%`;
  const state = `${waitInWords(entry, 0, assessment, objection)} ${soFarInWords(flag, entry, assessment, objection).reason}`;
  const advice = objection
    ? 'Look into it, and turn the flag off if it is at fault.'
    : assessment.hasTraffic || assessment.visitors > 0
      ? 'If no more will come, stop it, and start it again with a larger step, or with a smaller "visitors", which catches less.'
      : 'Check that a page reads the flag, and that the monitor is mounted before that route.';
  return `The rollout of ${quote(entry.name)} has waited ${waited}. ${state} ${advice} It keeps running meanwhile.`;
}

export function haltProblemInWords({ name, state, percentage, reason }: RolloutEntry): string {
  const next =
    state === 'paused' ? 'Resume it, or turn the flag off.' : 'Fix it, and run it again.';
  return `The rollout of ${quote(name)} was ${state.replace('-', ' ')} at ${percentage}%. ${reason} ${next}`;
}
