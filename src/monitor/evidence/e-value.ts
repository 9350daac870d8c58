// The statistical test. If a flag is harmless, the chance that a vote comes from inside is just the
// share, whatever traffic and outages do. An e-value says how much likelier the votes are if it does harm.
import { POSITIONS } from '../../rules/bucketing';
import { isInside, type Vote } from '../votes/records';

/** Ratios of how often something happens to those inside, to how often it happens to those outside. */
interface RatioTest {
  tolerated: number;
  tried: readonly number[];
  /** This many votes inside are taken off, so that a few unlucky visitors decide nothing. */
  freeVotes: number;
}

export const MORE_TROUBLE: RatioTest = { tolerated: 1.25, tried: [2, 4, 16, 256], freeVotes: 2 };
export const LESS_SUCCESS: RatioTest = {
  tolerated: 0.8,
  tried: [0.5, 0.25, 0.05, 0.001],
  freeVotes: 0,
};

export interface TestResult {
  /** The evidence that may halt a rollout. */
  eValue: number;
  /** The e-value with no votes taken off. It may hold a step back, but it halts nothing. */
  suspicion: number;
  /** The newest votes, as many as give the most suspicion. */
  votes: Vote[];
}

/**
 * `votes` are newest first. Old votes must not hide harm that begins late, so the oldest may be left
 * out, at the price of dividing by one more than their number.
 */
export function testVotes(votes: Vote[], { tolerated, tried, freeVotes }: RatioTest): TestResult {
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
  const [ofCounted, ofAll, takenOff] = [tried.map(() => 1), tried.map(() => 1), [] as Vote[]];
  let [eValue, suspicion, length] = [0, 0, 0];
  votes.forEach((vote, index) => {
    const price = votes.length - index;
    // The oldest inside are taken off, since their share was the smallest, and they would weigh most.
    const counted = isInside(vote) ? takenOff.push(vote) > freeVotes && takenOff.shift() : vote;
    if (counted) eValue = Math.max(eValue, count(ofCounted, counted) / price);
    const soFar = count(ofAll, vote) / price;
    if (soFar >= suspicion) [suspicion, length] = [soFar, index + 1];
  });
  return { eValue, suspicion, votes: votes.slice(0, length) };
}
