/** How many times likelier a bad request might be inside the share. */
const HARMS = [2, 4, 16, 256];
/** A flag may be this much worse by the way, as by making a few more requests. */
const TOLERATED = 1.25;
/** So that two unlucky visitors, or one with two browsers, decide nothing. */
const FREE_VOTES = 2;

/** A harmless flag ever reaches this with a chance of at most 1 in 1,000, however often it is checked. */
export const ENOUGH = 1000;

/**
 * How much likelier these votes are if the flag does harm than if it does none. A harmless flag's
 * votes come from inside with probability `share`, whatever traffic and outages do.
 */
export function eValue(inside: number, outside: number, share: number): number {
  const counted = Math.max(0, inside - FREE_VOTES);
  const mean = (harm: number): number => harm * share + 1 - share;
  const logs = HARMS.map(
    (harm) =>
      counted * Math.log(harm / TOLERATED) +
      (counted + outside) * Math.log(mean(TOLERATED) / mean(harm)),
  );
  return logs.reduce((sum, log) => sum + Math.exp(log), 0) / HARMS.length;
}
