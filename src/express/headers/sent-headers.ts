// What a response has already told the other end.
import type { Request, Response } from 'express';

const FOR_CDNS = /^(.+-cache|surrogate|edge)-control$/;
const SECONDS_FOR_CDNS = /^x-(accel-expires|(reverse-proxy|cache|varnish)-ttl)$/;
const LIFETIME = /(^|[\s,])((s-|cache-)maxage|max-age)="?0*[1-9]/;
const NOT_SHARED = /(^|,)\s*(private|no-store|no-cache)\s*(,|$)/;

/** In lower case. `getHeaders` can miss those given to `writeHead`, so this reads what Node sent. */
function headersOf(res: Response): Record<string, string | undefined> {
  const { _header: sent } = res as { _header?: unknown };
  const lines =
    typeof sent === 'string'
      ? sent.split('\r\n')
      : Object.entries(res.getHeaders?.() ?? {}).map((header) => header.join(':'));
  const headers = Object.create(null) as Record<string, string | undefined>;
  for (const line of lines) {
    const [, name, value = ''] = /^([^:]+):\s*(.*)/.exec(line.toLowerCase()) ?? [];
    if (name) headers[name] = headers[name] ? `${headers[name]}, ${value}` : value;
  }
  return headers;
}

/** Whether the headers say `public`, or give a shared cache a lifetime. */
export function isShared(res: Response): boolean {
  const { 'cache-control': control = '', expires = '', ...others } = headersOf(res);
  if (/(^|[\s,])public\b/.test(control)) return true;
  const expiresLater = !control.includes('max-age') && Date.parse(expires) > Date.now();
  if (!NOT_SHARED.test(control) && (LIFETIME.test(control) || expiresLater)) return true;
  return Object.entries(others).some(([name, value = '']) =>
    FOR_CDNS.test(name)
      ? /\bpublic\b/.test(value) || (LIFETIME.test(value) && !NOT_SHARED.test(value))
      : SECONDS_FOR_CDNS.test(name) && /[1-9]/.test(value),
  );
}

/** An event stream or an upgraded connection. Unlike a page, it may stay open for hours. */
export function isLongLived(req: Request, res: Response): boolean {
  if ((req as { upgrade?: boolean }).upgrade || res.statusCode === 101) return true;
  if (/\bwebsocket\b/i.test(req.headers.upgrade ?? '')) return true;
  return !!headersOf(res)['content-type']?.startsWith('text/event-stream');
}
