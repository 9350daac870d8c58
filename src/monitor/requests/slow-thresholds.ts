const LEAST_SLOW_MS = 100;
const MOST_ROUTES = 2000;
// 19 steps down for each step up balance where 1 request in 20 is over the threshold.
const UP = 1.019;
const DOWN = 0.999;

/** Follows each route's 95th percentile, over both sides of every flag. */
export class SlowThresholds {
  readonly #thresholds = new Map<string, { ms: number }>();

  /** Whether a request was slow. Every request moves its route's threshold. */
  isSlow(route: string, ms: number): boolean {
    let threshold = this.#thresholds.get(route);
    if (!threshold) {
      if (ms <= LEAST_SLOW_MS || this.#thresholds.size >= MOST_ROUTES) return false;
      this.#thresholds.set(route, (threshold = { ms: LEAST_SLOW_MS }));
    }
    const isOver = ms > threshold.ms;
    threshold.ms = Math.max(LEAST_SLOW_MS, threshold.ms * (isOver ? UP : DOWN));
    return isOver;
  }
}
