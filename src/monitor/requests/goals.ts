import type { Request } from 'express';
import { pathOf } from './request-kind';
import { masked } from './route-tracker';

/** Finds a parameter, a list of paths, a wildcard, an optional part or a regular expression. */
const MANY_PAGES = /[:,*?{(\\]/;

/** A pattern without what Express ignores: the names of parameters, case, and a last slash. */
const shapeOf = (pattern: string): string =>
  pattern
    .replace(/:\w+/g, ':')
    .replace(/(.)\/$/, '$1')
    .toLowerCase();

export type GoalTest = (req: Request, route: string | undefined) => boolean;

/** Tells whether a request is for a goal page. New code may serve its URL by another route, or by none. */
export function goalTest(patterns: readonly string[]): GoalTest {
  const shapes = new Set(patterns.map(shapeOf));
  const isGoal = (pattern: string): boolean => shapes.has(shapeOf(pattern));
  return (req, route) => {
    if (shapes.size === 0) return false;
    const path = pathOf(req);
    if (isGoal(path) || (route !== undefined && isGoal(route))) return true;
    // Only what looks like an id fills a parameter, or `/orders/new` would pass for `/orders/:id`.
    const isVague = route === undefined || MANY_PAGES.test(route);
    return isVague && isGoal(masked(path).replaceAll('*', ':'));
  };
}
