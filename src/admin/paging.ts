import { queryString } from '../express/body';
import type { AdminRequest } from './admin-request';
import { badRequest } from './refusals';

const DEFAULT_LIMIT = 20;
const MOST = 1000;

export interface Window {
  limit: number;
  offset: number;
}

export interface Page<Entry> {
  /** How many there are in all, where that is known. */
  size?: number;
  links: { self: string; prev?: string; next?: string };
  entries: Entry[];
}

export function wholeNumber(label: string, given: unknown): number | undefined {
  if (given === undefined || given === '') return undefined;
  if (typeof given !== 'object' && /^\d{1,15}$/.test(`${given as string}`)) return Number(given);
  throw badRequest(`"${label}" must be a whole number.`);
}

export function windowOf(request: AdminRequest): Window {
  const limit = wholeNumber('limit', request.param('limit')) ?? DEFAULT_LIMIT;
  if (limit === 0) throw badRequest('"limit" must be at least 1.');
  return {
    limit: Math.min(limit, MOST),
    offset: wholeNumber('offset', request.param('offset')) ?? 0,
  };
}

export function linksOf(
  request: AdminRequest,
  { limit, offset }: Window,
  hasMore: boolean,
): Page<never>['links'] {
  const { req } = request;
  const at = (start: number): string => {
    const query = new URLSearchParams(queryString(req));
    query.delete('done');
    query.set('limit', String(limit));
    query.set('offset', String(start));
    return request.url(`${req.path}?${query.toString()}`);
  };
  return {
    self: at(offset),
    ...(offset > 0 && { prev: at(Math.max(0, offset - limit)) }),
    ...(hasMore && { next: at(offset + limit) }),
  };
}

/** `present` is called only for the items on the page. */
export function pageOf<Item, Entry>(
  request: AdminRequest,
  items: readonly Item[],
  present: (item: Item) => Entry,
): Page<Entry> {
  const window = windowOf(request);
  const end = window.offset + window.limit;
  return {
    size: items.length,
    links: linksOf(request, window, end < items.length),
    entries: items.slice(window.offset, end).map(present),
  };
}
