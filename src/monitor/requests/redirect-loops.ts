import type { Request, Response } from 'express';

/** A browser follows 20 redirects in a moment, so even a few processes each see this many. */
const REPEATS = 3;
/** For a loop whose URL changes each time, as `/login?next=` does. No useful chain is this long. */
const HOPS = 10;
const MOMENT_MS = 2000;
const MOST_REMEMBERED = 1000;

function leadsToItself(req: Request, res: Response): boolean {
  const here = `${req.protocol}://${req.headers.host ?? 'localhost'}${req.originalUrl}`;
  const location = res.getHeader('Location');
  if (typeof location !== 'string' || !URL.canParse(location, here)) return false;
  return new URL(location, here).href === new URL(here).href;
}

/** Notices a page that redirects to itself, at once or by way of others. */
export class RedirectLoops {
  readonly #counts = new Map<string, number>();
  #since = 0;

  /** For a page or a data call that has been redirected. */
  isLoop(req: Request, res: Response, visitor: number): boolean {
    if (Date.now() - this.#since > MOMENT_MS || this.#counts.size >= MOST_REMEMBERED) {
      this.#counts.clear();
      this.#since = Date.now();
    }
    const repeats = this.#count(`${visitor} ${req.originalUrl}`);
    return repeats >= REPEATS || this.#count(String(visitor)) >= HOPS || leadsToItself(req, res);
  }

  #count(key: string): number {
    const count = (this.#counts.get(key) ?? 0) + 1;
    this.#counts.set(key, count);
    return count;
  }
}
