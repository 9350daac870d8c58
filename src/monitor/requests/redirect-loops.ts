/** A browser follows 20 redirects in a moment, so even a few processes each see this many. */
const REPEATS = 3;
/** No useful chain is this long. It catches a loop whose URL grows, as `/login?next=` does. */
const HOPS = 10;
const MOMENT_MS = 2000;
const MOST_REMEMBERED = 1000;

/** Notices a page that redirects to itself, at once or by way of others. */
export class RedirectLoops {
  /** By visitor, the URLs that have redirected them since they last got an answer. */
  readonly #chains = new Map<number, string[]>();
  #since = 0;

  isLoop(visitor: number, url: string, isPage: boolean): boolean {
    if (Date.now() - this.#since > MOMENT_MS || this.#chains.size >= MOST_REMEMBERED) {
      this.#chains.clear();
      this.#since = Date.now();
    }
    const chain = [...(this.#chains.get(visitor) ?? []).slice(-HOPS), url];
    this.#chains.set(visitor, chain);
    return (
      chain.filter((each) => each === url).length >= REPEATS || (isPage && chain.length >= HOPS)
    );
  }

  answered(visitor: number): void {
    this.#chains.delete(visitor);
  }
}
