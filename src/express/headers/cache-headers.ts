import type { Response } from 'express';
import { beforeHeaders } from './before-headers';
import { dropPublicValidators, privateTag, tagByDate } from './validators';

const DIRECTIVE = /(?:[^,"]|"[^"]*")+/g;
const FOR_SHARED_CACHES = /^(public|private|s-maxage|proxy-revalidate)\b/i;
/** In a header for CDNs, any other directive is about something else, such as ESI. */
const ABOUT_CACHING =
  /^!?(public|private|no-(store|cache)|(s-|cache-)maxage|max-age|stale-|(bypass-)?cache|downstream-ttl)/i;
/** `Vary`, `Cache-Control`, and those that CDNs obey in its place. */
const CACHE_HEADER =
  /^(vary|(.+-)?(cache|surrogate|edge)-control|x-accel-expires|x-(reverse-proxy|cache|varnish)-ttl)$/;

/** The headers that most responses have are told without the pattern, which is slower. */
const isCacheHeader = (header: string): boolean =>
  header === 'etag' ||
  (header !== 'content-type' && header !== 'content-length' && CACHE_HEADER.test(header));

/** The value that keeps a response out of shared caches, or with `noStore` out of all of them. */
function privateValue(header: string, given: string, noStore: boolean): string {
  if (header === 'etag') return privateTag(given);
  if (header === 'vary') {
    return /(^|,)\s*(cookie|\*)\s*(,|$)/i.test(given) ? given : `${given}${given && ', '}Cookie`;
  }
  if (!header.endsWith('-control')) return '0';
  if (header !== 'cache-control') return replacing(given, ABOUT_CACHING, 'no-store');
  return noStore ? 'private, no-store' : replacing(given, FOR_SHARED_CACHES, 'private');
}

function replacing(directives: string, unwanted: RegExp, replacement: string): string {
  const kept = (directives.match(DIRECTIVE) ?? [])
    .map((directive) => directive.trim())
    .filter((directive) => directive !== '' && !unwanted.test(directive));
  return [replacement, ...kept].join(', ');
}

export interface Sender {
  /** The last moment at which to add a header. */
  sendingPrivately(): void;
}

/**
 * Makes the response private as its headers leave. Doing so at once would not be enough: the
 * handler can still set `public`, and code such as `sendFile` sets its own only if there is none.
 */
export function makePrivate(res: Response, sender: Sender, { noStore = false } = {}): void {
  dropPublicValidators(res.req);
  beforeHeaders(res, (isLast) => {
    sender.sendingPrivately();
    const names = res.getHeaderNames();
    for (const header of names) {
      if (!isCacheHeader(header)) continue;
      res.setHeader(header, privateValue(header, String(res.getHeader(header)), noStore));
    }
    if (!names.includes('etag')) tagByDate(res);
    if (!names.includes('cache-control'))
      res.setHeader('Cache-Control', noStore ? 'private, no-store' : 'private');
    if (!names.includes('vary')) res.setHeader('Vary', 'Cookie');
    if (isLast) return;
    // Hooks that were set earlier run later, so what they set is caught as they set it.
    const setHeader = res.setHeader.bind(res);
    res.setHeader = (name, value) => {
      const header = name.toLowerCase();
      const isOurs = isCacheHeader(header);
      return setHeader(name, isOurs ? privateValue(header, String(value), noStore) : value);
    };
  });
}
