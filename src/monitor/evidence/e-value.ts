// The test. If a flag is harmless, a vote comes from inside with a chance that is just the share,
// whatever traffic and outages do. An e-value says how much likelier the votes are if it does harm.

/** A harmless flag ever reaches this with a chance of at most 1 in 1,000, however often it is checked. */
export const ENOUGH = 1000;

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

/** The votes that were cast while `share`, from 0 to 1, was in force. */
export interface Count {
  share: number;
  inside: number;
  outside: number;
}

export interface Strength {
  weight: number;
  /** The same with no votes taken off: which way the evidence leans. */
  lean: number;
}

function eValue(
  counts: readonly Count[],
  { tolerated, tried }: RatioTest,
  freeVotes: number,
): number {
  const logs = tried.map((ratio) => {
    let [log, free] = [0, freeVotes];
    for (const { share, inside, outside } of counts) {
      const mean = (of: number): number => of * share + 1 - share;
      const counted = Math.max(0, inside - free);
      free -= inside - counted;
      log += counted * Math.log(ratio / tolerated);
      log += (counted + outside) * Math.log(mean(tolerated) / mean(ratio));
    }
    return log;
  });
  return logs.reduce((sum, log) => sum + Math.exp(log), 0) / tried.length;
}

export function strengthOf(counts: readonly Count[], test: RatioTest): Strength {
  // The free votes come off the smallest share, where they would weigh most.
  const sorted = [...counts].sort((a, b) => a.share - b.share);
  return { weight: eValue(sorted, test, test.freeVotes), lean: eValue(sorted, test, 0) };
}

export const weaker = (a: Strength, b: Strength): Strength => ({
  weight: Math.min(a.weight, b.weight),
  lean: Math.min(a.lean, b.lean),
});
