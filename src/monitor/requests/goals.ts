import type { Request } from 'express';
import { pathOf } from './request-kind';
import { masked } from './route-tracker';

/** A parameter, a list of paths, a wildcard, an optional part or a regular expression. */
const MANY_PAGES = /[:,*?{(\\]/;

/** Without what Express ignores: the names of parameters, case, and a last slash. */
const shapeOf = (pattern: string): string =>
  pattern
    .replace(/:\w+/g, ':')
    .replace(/(.)\/$/, '$1')
    .toLowerCase();

/** A rollout's goal pages. The new code may serve the same URL by another route, or by none. */
export class Goals {
  readonly #shapes: ReadonlySet<string>;

  constructor(patterns: readonly string[]) {
    this.#shapes = new Set(patterns.map(shapeOf));
  }

  includes(req: Request, route: string | undefined): boolean {
    if (this.#shapes.size === 0) return false;
    const path = pathOf(req);
    if (this.#has(path) || (route !== undefined && this.#has(route))) return true;
    // Only what looks like an id fills a parameter, or `/orders/new` would pass for `/orders/:id`.
    const isVague = route === undefined || MANY_PAGES.test(route);
    return isVague && this.#has(masked(path).replaceAll('*', ':'));
  }

  #has(pattern: string): boolean {
    return this.#shapes.has(shapeOf(pattern));
  }
}
