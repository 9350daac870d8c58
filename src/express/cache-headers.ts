import type { Response } from 'express';
import onHeaders from 'on-headers';

const DIRECTIVE = /(?:[^,"]|"[^"]*")+/g;
const FOR_SHARED_CACHES = /^(public|private|s-maxage|proxy-revalidate)\b/i;
/** CDNs obey these in place of `Cache-Control`. */
const CDN_HEADER = /(^|-)cdn-cache-control$|^surrogate-control$/;

/** Acts as the headers leave, so that it has the last word over the handler. */
export function keepOutOfSharedCaches(res: Response): void {
  onHeaders(res, () => {
    const directives = String(res.getHeader('Cache-Control') ?? '').match(DIRECTIVE) ?? [];
    const kept = directives
      .map((directive) => directive.trim())
      .filter((directive) => directive !== '' && !FOR_SHARED_CACHES.test(directive));
    res.setHeader('Cache-Control', ['private', ...kept].join(', '));
    res.vary('Cookie');
    for (const header of res.getHeaderNames()) {
      if (CDN_HEADER.test(header)) res.setHeader(header, 'no-store');
      else if (header === 'x-accel-expires') res.setHeader(header, '0');
    }
  });
}
