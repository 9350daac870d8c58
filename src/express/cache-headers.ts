import type { Response } from 'express';
import onHeaders from 'on-headers';

type HeaderValue = number | string | readonly string[];

const DIRECTIVE = /(?:[^,"]|"[^"]*")+/g;
const FOR_SHARED_CACHES = /^(public|private|s-maxage|proxy-revalidate)\b/i;
/** Beside the standard two, those that CDNs obey in place of `Cache-Control`. */
const CACHE_HEADER =
  /^(vary|(.+-)?(cache|surrogate|edge)-control|x-accel-expires|x-(reverse-proxy|cache|varnish)-ttl)$/;

function privateValue(header: string, value: HeaderValue): string {
  const text = String(value);
  if (header === 'vary') {
    return /(^|,)\s*(cookie|\*)\s*(,|$)/i.test(text) ? text : `${text}${text && ', '}Cookie`;
  }
  if (header !== 'cache-control') return header.endsWith('-control') ? 'no-store' : '0';
  const kept = (text.match(DIRECTIVE) ?? [])
    .map((directive) => directive.trim())
    .filter((directive) => directive !== '' && !FOR_SHARED_CACHES.test(directive));
  return ['private', ...kept].join(', ');
}

function makePrivate(this: Pick<Response, 'getHeaderNames' | 'getHeader' | 'setHeader'>): void {
  const given = this.getHeaderNames().filter((header) => CACHE_HEADER.test(header));
  for (const header of given) this.setHeader(header, privateValue(header, this.getHeader(header)!));
  if (!given.includes('cache-control')) this.setHeader('Cache-Control', 'private');
  if (!given.includes('vary')) this.setHeader('Vary', 'Cookie');
}

export function keepOutOfAllCaches(res: Response): void {
  keepOutOfSharedCaches(res);
  onHeaders(res, () => res.setHeader('Cache-Control', 'private, no-store'));
}

/** Acts as the headers leave, so that it has the last word over the handler. */
export function keepOutOfSharedCaches(res: Response): void {
  // Hooks that other middleware set earlier run later than ours, so theirs are caught as they set.
  if (Object.hasOwn(res, 'writeHead')) {
    const setHeader = res.setHeader.bind(res);
    res.setHeader = (name, value) => {
      const header = name.toLowerCase();
      return setHeader(name, CACHE_HEADER.test(header) ? privateValue(header, value) : value);
    };
  }
  // eslint-disable-next-line @typescript-eslint/unbound-method -- put back, or called on `this`
  const { writeHead } = res;
  res.writeHead = function (this: Response, ...args: Parameters<Response['writeHead']>) {
    if (args.length === 1) {
      makePrivate.call(this);
      return writeHead.apply(this, args);
    }
    // on-headers takes in headers that come as arguments. For every response, it is slower.
    this.writeHead = writeHead;
    onHeaders(this, makePrivate);
    return this.writeHead(...args);
  } as Response['writeHead'];
}
