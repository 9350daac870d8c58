// What a rollout says of itself.
import type { Rollout } from '../../evaluation/types';
import type { Engine } from '../../features/engine';
import {
  goalsOf,
  nextStep,
  type Plan,
  type RolloutEntry,
} from '../../features/history/rollout-entry';
import { POSITIONS } from '../../rules/bucketing';
import { durationInWords } from '../../rules/time';
import { groupBy } from '../../support/group-by';
import { joinWords, quote } from '../../support/words';
import { LONG_WAIT, SHORT_WAIT, type Halt } from '../evidence/decide';
import type { Assessment } from '../evidence/weigh';
import type { VoteKind } from '../votes/layout';
import { placeInWords, routeOf } from '../votes/places';
import { isInside } from '../votes/records';

type Findings = Pick<Required<Rollout>, 'inside' | 'outside' | 'reason' | 'routes'>;

const MOST_NAMED = 3;
const MOST_ROUTES = 10;

const DID = {
  failure: 'hit an error',
  slowness: 'had a slow or unfinished response',
  unfinished: 'had a response that hung or broke off',
  refusal: 'had a request refused',
  'dead-end': 'met a missing page or an endless redirect',
};

const WAITS = {
  harm: 'The flag may be doing harm, so it waits for more evidence.',
  outage: 'It waits until somebody gets through again, since an outage could hide harm.',
  hang: 'It waits for a request that is still hanging.',
  full: 'There were too many errors to count, so it waits for a whole step without that.',
};

const figure = (count: number): string => count.toLocaleString('en');

const people = (count: number): string => (count === 1 ? '1 person' : `${figure(count)} people`);

const goalInWords = (plan: Plan): string => joinWords(goalsOf(plan), 'or', MOST_NAMED);

const sentences = (...all: unknown[]): string => all.filter(Boolean).join(' ');

function shortageInWords(plan: Plan, visitors: number): string {
  const reached = plan.goal && `reached ${goalInWords(plan)}`;
  if (plan.visitors === 1)
    return `The 1 visitor that this step needs has not ${reached ?? 'come yet'}.`;
  const share = `${figure(visitors)} of the ${figure(plan.visitors)} that this step needs`;
  const deed = reached ? ` ${visitors === 1 ? 'has' : 'have'} ${reached}` : '';
  return `Not enough visitors yet: ${share}${deed}.`;
}

/** Says what a step is waiting for. A step that has just begun has no assessment. */
export function waitInWords(
  plan: Plan,
  msLeft = plan.every * 1000,
  assessment?: Assessment,
): string {
  const { visitors = 0, mayMoveOn, objection, tally } = assessment ?? {};
  const isShort = visitors < plan.visitors;
  const isUnreached = plan.goal && msLeft <= 0 && tally?.votes('goal').length === 0;
  const waits = sentences(
    objection && WAITS[objection.blindSpot ?? 'harm'],
    isShort && shortageInWords(plan, visitors),
    isUnreached &&
      "Nobody without the flag has either. Check that the goal is its route's pattern.",
    msLeft > 0 && `This step lasts at least ${durationInWords(Math.ceil(msLeft / 1000))} more.`,
    isShort &&
      mayMoveOn &&
      `After ${durationInWords(plan.every * SHORT_WAIT)}, fewer visitors will do.`,
  );
  return waits || `It is about to ${nextStep(plan) ? 'take the next step' : 'finish'}.`;
}

export function haltInWords({ name, state, percentage, reason }: RolloutEntry): string {
  const next =
    state === 'paused' ? 'Resume it, or turn the flag off.' : 'Fix it, and run it again.';
  return `The rollout of ${quote(name)} was ${state.replace('-', ' ')} at ${percentage}%. ${reason} ${next}`;
}

export class EvidenceWords {
  constructor(
    private readonly engine: Engine,
    private readonly entry: RolloutEntry,
    private readonly assessment: Assessment,
  ) {}

  /** Describes what keeps the rollout from widening, or else the errors so far, and then the goal. */
  soFar(): Findings {
    const { kind = 'failure', votes } = this.assessment.objection ?? {};
    const findings = this.#findings(kind, votes);
    const goal = this.entry.goal && kind !== 'goal' && this.#findings('goal').reason;
    return { ...findings, reason: sentences(findings.reason, goal) };
  }

  halt({ action, cause: { kind, votes } }: Halt): Findings {
    const [findings, { percentage, every, from }] = [this.#findings(kind, votes), this.entry];
    const only = percentage < 50 ? 'only ' : '';
    const share = kind !== 'goal' && `It was on for ${only}${percentage}% of visitors.`;
    const waited = `The step has waited ${durationInWords(every * LONG_WAIT)}, and the monitor has seen too little to be sure.`;
    const left = `The ${from}% who had it before the rollout still have it. Turn it off if they are harmed too.`;
    const ending = action === 'roll back' ? from && left : action !== 'pause' && waited;
    return { ...findings, reason: sentences(findings.reason, share, ending) };
  }

  stall(): string {
    const { entry, assessment } = this;
    const fewer = entry.visitors > 1 ? ', or with a smaller "visitors", which catches less' : '';
    const advice = assessment.objection
      ? 'Look into it, and turn the flag off if it is at fault.'
      : assessment.hasTraffic || assessment.visitors > 0
        ? `If no more will come, stop it, and start it again with a larger step${fewer}.`
        : 'Check that a page reads the flag, and that the monitor is mounted before that route.';
    const waited = `${durationInWords(entry.every * LONG_WAIT)} at ${entry.percentage}%`;
    const state = `${waitInWords(entry, 0, assessment)} ${this.soFar().reason}`;
    return `The rollout of ${quote(entry.name)} has waited ${waited}. ${state} ${advice} It keeps running meanwhile.`;
  }

  #findings(kind: VoteKind, given = this.assessment.tally.votes(kind)): Findings {
    const title = `“${this.engine.flags.get(this.entry.name)?.title ?? this.entry.name}”`;
    const { tally } = this.assessment;
    const votes = tally.onePerPerson(given);
    const [inside, others] = [votes.filter(isInside).length, votes.filter((it) => !isInside(it))];
    const places = [...groupBy(votes.filter(isInside), ({ place }) => place)]
      .sort(([, a], [, b]) => b.length - a.length)
      .map(([place]) => place);
    const routes = [...new Set(places.flatMap((it) => routeOf(it) ?? []))].slice(0, MOST_ROUTES);
    const saying = (reason: string): Findings => ({
      inside,
      outside: others.length,
      routes,
      reason,
    });
    if (kind === 'goal') {
      const expected = others.reduce((sum, { limit }) => sum + limit / (POSITIONS - limit), 0);
      const who = `${inside ? people(inside) : 'Nobody'} with ${title} ${inside > 1 ? 'have' : 'has'}`;
      // The test may have left out older votes.
      const when =
        tally.onePerPerson(tally.votes(kind)).filter(isInside).length > inside ? ' lately' : '';
      const shortfall =
        expected >= inside + 1 ? `, where ${figure(Math.round(expected))} would have` : '';
      return saying(`${who} reached ${goalInWords(this.entry)}${when}${shortfall}.`);
    }
    if (votes.length === 0) return saying('Nobody has hit an error.');
    const lacked = votes.length === 1 ? 'did not have' : 'none had';
    if (inside === 0)
      return saying(`${people(votes.length)} ${DID[kind]}, but ${lacked} ${title}.`);
    const named = new Set(places.map(placeInWords));
    const where = joinWords([...named].filter(Boolean), 'and', MOST_NAMED);
    const who =
      votes.length === 1 ? 'The 1 person' : `${figure(inside)} of the ${people(votes.length)}`;
    const all = inside > 1 && named.size === 1 ? 'all ' : '';
    return saying(`${who} who ${DID[kind]} had ${title}${where && `, ${all}on ${where}`}.`);
  }
}
