import { queryString } from '../../express/request/body';
import type { AdminRequest } from './admin-request';
import { badRequest } from './refusals';

const DEFAULT_LIMIT = 20;
const ROWS_ON_PAGE = 50;
const MOST = 1000;
/** A page posts these, so that its links lead no one's id into an access log. */
const ABOUT_A_PERSON = ['user', 'groups', 'attributes', 'author'];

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

export function windowOf(request: AdminRequest, usual = DEFAULT_LIMIT): Window {
  const limit = wholeNumber('limit', request.param('limit')) ?? usual;
  if (limit === 0) throw badRequest('"limit" must be at least 1.');
  return {
    limit: Math.min(limit, MOST),
    offset: wholeNumber('offset', request.param('offset')) ?? 0,
  };
}

/** This page's URL with other parameters. A blank one is taken out. */
export function linkWith(request: AdminRequest, params: Record<string, string>): string {
  const query = new URLSearchParams(queryString(request.req));
  const isPage = !request.isJson && !request.req.path.endsWith('.atom');
  if (isPage) for (const name of ABOUT_A_PERSON) query.delete(name);
  for (const [name, value] of Object.entries({ ...params, done: '' })) {
    if (value) query.set(name, value);
    else query.delete(name);
  }
  return request.url(`${request.req.path}?${query.toString()}`.replace(/\?$/, ''));
}

export function linksOf(
  request: AdminRequest,
  { limit, offset }: Window,
  hasMore: boolean,
): Page<never>['links'] {
  const at = (start: number): string =>
    linkWith(request, { limit: String(limit), offset: String(start) });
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
  const window = windowOf(request, request.isJson ? DEFAULT_LIMIT : ROWS_ON_PAGE);
  const end = window.offset + window.limit;
  return {
    size: items.length,
    links: linksOf(request, window, end < items.length),
    entries: items.slice(window.offset, end).map(present),
  };
}
