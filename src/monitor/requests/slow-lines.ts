const LEAST_SLOW_MS = 100;
const MOST_ROUTES = 2000;
// 19 steps down for each step up balance where 1 request in 20 is over the line.
const UP = 1.019;
const DOWN = 0.999;

/** Follows each route's 95th percentile, over both sides of every flag. */
export class SlowLines {
  readonly #lines = new Map<string, { ms: number }>();

  /** Whether a request was slow. Every request moves its route's line. */
  isSlow(route: string, ms: number): boolean {
    let line = this.#lines.get(route);
    if (!line) {
      if (ms <= LEAST_SLOW_MS || this.#lines.size >= MOST_ROUTES) return false;
      this.#lines.set(route, (line = { ms: LEAST_SLOW_MS }));
    }
    const isOver = ms > line.ms;
    line.ms = Math.max(LEAST_SLOW_MS, line.ms * (isOver ? UP : DOWN));
    return isOver;
  }
}
