// The votes of a whole rollout, and the tests that compare its two sides. No I/O.
import { POSITIONS } from '../../rules/bucketing';
import { CROWD_BEHIND_A_PROXY, MOST_PROXIES, MOST_VOTES, type VoteKind } from '../votes/layout';
import { isInside, type StepRecord, type Vote } from '../votes/records';
import { LESS_SUCCESS, MORE_TROUBLE, testVotes, type TestResult } from './e-value';

/** A place is new if those inside get through it this many times as often as those outside. */
const NEW_PLACE_RATIO = 4;

export interface Evidence extends TestResult {
  kind: VoteKind;
  /** Set if these votes show no harm, but something could be hiding harm from the monitor. */
  blindSpot?: 'outage' | 'hang' | 'full';
}

export const isError = (kind: VoteKind): boolean => kind === 'failure' || kind === 'unfinished';

export class Tally {
  /** True if addresses do not tell visitors apart. Each visitor then has a vote of their own. */
  readonly isProxied: boolean;
  /** Those inside who get through a place add to this, and those outside subtract. Above 0, it is new. */
  readonly #balances = new Map<string, number>();

  /** `steps` are oldest first. */
  constructor(private readonly steps: readonly StepRecord[]) {
    const addresses = new Set(steps.flatMap(({ origins }) => [...origins.keys()])).size || Infinity;
    const crowd = Math.max(...steps.map(({ outsiders }) => outsiders.size));
    this.isProxied = addresses <= MOST_PROXIES && crowd >= addresses * CROWD_BEHIND_A_PROXY;
    for (const [field, count] of steps.flatMap(({ samples }) => [...samples])) {
      const [, side, limit, place = ''] = /^(\w+) (\d+) (.*)$/s.exec(field) ?? [];
      // At a share of 5%, one visitor inside stands for 19 outside.
      const each = side === 'in' ? POSITIONS / Number(limit) - 1 : -NEW_PLACE_RATIO;
      this.#balances.set(place, (this.#balances.get(place) ?? 0) + each * count);
    }
  }

  /** The votes since the step at the index `from`, newest first. */
  votes(kind: VoteKind, from = 0): Vote[] {
    const steps = this.steps.slice(from).reverse();
    return steps.flatMap(({ votes }) => votes[kind]).slice(0, MOST_VOTES);
  }

  /** Keeps the newest vote of each visitor, and of each user or address. */
  onePerPerson(votes: readonly Vote[]): Vote[] {
    const voted = new Set<string | number>();
    const isFirst = (key: string | number): boolean => voted.size < voted.add(key).size;
    return votes.filter((it) => isFirst(it.position) && (this.isProxied || isFirst(it.voter)));
  }

  /** Tests all shared places together, and then each place alone, so that a noisy one hides nothing. */
  compare(kind: VoteKind, votes: readonly Vote[]): Evidence[] {
    const ratios = kind === 'goal' ? LESS_SUCCESS : MORE_TROUBLE;
    const test = (counts: (vote: Vote) => boolean): Evidence => ({
      kind,
      ...testVotes(this.onePerPerson(votes.filter(counts)), ratios),
    });
    const isNew = (place: string): boolean => this.#balances.get(place)! > 0;
    const places = new Set(votes.filter(isInside).flatMap(({ place }) => place || []));
    const alone = [...places].flatMap((place) => {
      // A new place has no other side, and may well refuse people. Its errors are set against all others'.
      if (isNew(place) && !isError(kind)) return [];
      const evidence = test((vote) => vote.place === place || (isNew(place) && !isInside(vote)));
      // No later vote may ever come to a rare place, so a single one there must not hold the step.
      const eValue = evidence.eValue / places.size;
      return { ...evidence, eValue, suspicion: eValue };
    });
    return [test(({ place }) => !isNew(place)), ...alone];
  }
}
