/** A browser follows 20 redirects in a moment, so even a few processes each see this many. */
const REPEATS = 3;
/** For a page whose URL changes each time, as `/login?next=` does. No useful chain is this long. */
const HOPS = 10;
const MOMENT_MS = 2000;
const MOST_REMEMBERED = 1000;

/** Notices a page that redirects to itself, at once or by way of others. */
export class RedirectLoops {
  readonly #counts = new Map<string, number>();
  #since = 0;

  isLoop(visitor: number, url: string, isPage: boolean): boolean {
    if (Date.now() - this.#since > MOMENT_MS || this.#counts.size >= MOST_REMEMBERED) {
      this.#counts.clear();
      this.#since = Date.now();
    }
    const add = (key: string): number =>
      this.#counts.set(key, (this.#counts.get(key) ?? 0) + 1).get(key)!;
    return add(`${visitor} ${url}`) >= REPEATS || (isPage && add(`${visitor}`) >= HOPS);
  }
}
