import type { Request, Response } from 'express';

/** A browser follows 20 redirects in a moment, so even a few processes each see this many. */
const REPEATS = 3;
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

  /** For a GET that has been redirected. */
  isLoop(req: Request, res: Response, visitor: number): boolean {
    if (Date.now() - this.#since > MOMENT_MS || this.#counts.size >= MOST_REMEMBERED) {
      this.#counts.clear();
      this.#since = Date.now();
    }
    const key = `${visitor} ${req.originalUrl}`;
    const count = (this.#counts.get(key) ?? 0) + 1;
    this.#counts.set(key, count);
    return count >= REPEATS || leadsToItself(req, res);
  }
}
