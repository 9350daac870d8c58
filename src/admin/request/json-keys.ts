// A key that was ignored could store what its sender meant only to try, or only to store safely.
import { queryOf } from '../../express/request/body';
import { csrfFieldOf } from '../../express/request/csrf';
import { didYouMean, fold, joinWords, nearest, quote } from '../../support/words';
import type { AdminRequest } from './admin-request';
import { badRequest } from './refusals';

const asksForDryRun = (key: string): boolean => fold(key) === 'dryrun';

/** Anything but a plain no is a dry run, since that is the harmless way to be wrong. */
export function isDryRun({ req, body }: AdminRequest): boolean {
  return [...Object.entries(queryOf(req)), ...Object.entries(body)].some(
    ([key, value]) => asksForDryRun(key) && ![0, '0', false, 'false'].includes(value as string),
  );
}

/**
 * Refuses a key that a write does not take. In the query, where the app may have keys of its own,
 * and in a body with `others: 'any'`, it refuses only what looks like a misspelling.
 */
export function checkKeys(
  request: AdminRequest,
  known: readonly string[],
  others: readonly string[] | 'any' = [],
): void {
  const { req, body, options } = request;
  if (!known.includes('dryRun') && isDryRun(request)) {
    throw badRequest('This route has no dry run, so nothing was done.');
  }
  const isStray = (key: string): boolean => !known.includes(key) && !asksForDryRun(key);
  const isSlip = (key: string): boolean => isStray(key) && !!nearest(key, [...known, 'dryRun']);
  const isUnknown = (key: string): boolean =>
    isStray(key) && !others.includes(key) && key !== csrfFieldOf(req, options);
  const key =
    Object.keys(body).find(others === 'any' ? isSlip : isUnknown) ??
    Object.keys(queryOf(req)).find(isSlip);
  if (key === undefined) return;
  const hint = didYouMean(key, known) ?? `This route takes ${joinWords(known.map(quote), 'and')}.`;
  throw badRequest(`Unknown key ${quote(key)}, so nothing was done. ${hint}`);
}
