import type { Exchange } from './exchange';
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

export function windowOf(exchange: Exchange): Window {
  const limit = wholeNumber('limit', exchange.param('limit')) ?? DEFAULT_LIMIT;
  if (limit === 0) throw badRequest('"limit" must be at least 1.');
  return {
    limit: Math.min(limit, MOST),
    offset: wholeNumber('offset', exchange.param('offset')) ?? 0,
  };
}

export function linksOf(
  exchange: Exchange,
  { limit, offset }: Window,
  hasMore: boolean,
): Page<never>['links'] {
  const { req } = exchange;
  const at = (start: number): string => {
    const query = new URLSearchParams(/\?([^#]*)/.exec(req.originalUrl)?.[1]);
    query.delete('done');
    query.set('limit', String(limit));
    query.set('offset', String(start));
    return exchange.url(`${req.path}?${query.toString()}`);
  };
  return {
    self: at(offset),
    ...(offset > 0 && { prev: at(Math.max(0, offset - limit)) }),
    ...(hasMore && { next: at(offset + limit) }),
  };
}

/** `present` is called only for the items on the page. */
export function pageOf<Item, Entry>(
  exchange: Exchange,
  items: readonly Item[],
  present: (item: Item) => Entry,
): Page<Entry> {
  const window = windowOf(exchange);
  const end = window.offset + window.limit;
  return {
    size: items.length,
    links: linksOf(exchange, window, end < items.length),
    entries: items.slice(window.offset, end).map(present),
  };
}
