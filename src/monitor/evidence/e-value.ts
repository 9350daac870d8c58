// The test. If a flag is harmless, a vote comes from inside with a chance that is just the share,
// whatever traffic and outages do. An e-value says how much likelier the votes are if it does harm.
import { POSITIONS } from '../../rules/bucketing';
import { isInside, type Vote } from '../votes/records';

/** Ratios of how often something happens to those inside, to how often it happens to those outside. */
export interface RatioTest {
  tolerated: number;
  tried: readonly number[];
  /** Taken off those inside, so that two unlucky visitors, or one with two browsers, decide nothing. */
  freeVotes: number;
}

export const MORE_TROUBLE: RatioTest = { tolerated: 1.25, tried: [2, 4, 16, 256], freeVotes: 2 };
export const LESS_SUCCESS: RatioTest = {
  tolerated: 0.8,
  tried: [0.5, 0.25, 0.05, 0.001],
  freeVotes: 0,
};

export interface Strength {
  weight: number;
  /** The same with no votes taken off: which way the evidence leans. */
  lean: number;
  /** The newest votes, as many as lean the most. */
  votes: Vote[];
}

/**
 * `votes` are newest first. Old votes must not hide harm that begins late, so the oldest may be left
 * out, at the price of dividing by one more than their number.
 */
export function strengthOf(votes: Vote[], { tolerated, tried, freeVotes }: RatioTest): Strength {
  /** Multiplies the evidence for each ratio by this vote's factor, and returns their mean. */
  function count(products: number[], vote: Vote): number {
    const share = vote.limit / POSITIONS;
    let sum = 0;
    for (let at = 0; at < tried.length; at++) {
      const factor = (tolerated * share + 1 - share) / (tried[at]! * share + 1 - share);
      sum += products[at]! *= isInside(vote) ? (factor * tried[at]!) / tolerated : factor;
    }
    return sum / tried.length;
  }
  const [weights, leans, freed] = [tried.map(() => 1), tried.map(() => 1), [] as Vote[]];
  let [weight, lean, taken] = [0, 0, 0];
  votes.forEach((vote, index) => {
    const price = votes.length - index;
    // The oldest inside are taken off, since their share was the smallest, and they would weigh most.
    const counted = isInside(vote) ? freed.push(vote) > freeVotes && freed.shift() : vote;
    if (counted) weight = Math.max(weight, count(weights, counted) / price);
    const leaning = count(leans, vote) / price;
    if (leaning >= lean) [lean, taken] = [leaning, index + 1];
  });
  return { weight, lean, votes: votes.slice(0, taken) };
}
