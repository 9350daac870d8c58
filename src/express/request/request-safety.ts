// These read `req.headers`, since the request of a WebSocket upgrade has no `req.get`.
import type { ErrorRequestHandler, Request, RequestHandler } from 'express';

/** Whether a browser sent this from another site's page. `strict` pages must send their origin. */
export function isCrossSite({ headers }: Request, { strict = false } = {}): boolean {
  const { 'sec-fetch-site': site, origin } = headers;
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  // Over plain HTTP there is only Origin, which Helmet's referrer policy turns into "null".
  if (origin === undefined || (origin === 'null' && !strict)) return false;
  if (!URL.canParse(origin)) return true;
  // Another site's form can't set X-Forwarded-Host, so it needs no trusted proxy.
  const hosts = [headers.host, (headers['x-forwarded-host'] as string | undefined)?.split(',')[0]];
  const { host } = new URL(origin);
  return !hosts.some((each) => each?.trim().toLowerCase() === host);
}

/** For the end of a router of ours. Express throws at a path that it can't decode, such as `/%`. */
export const onBadUrl =
  (refuse: RequestHandler): ErrorRequestHandler =>
  (error, req, res, next) =>
    error instanceof URIError && 'status' in error ? refuse(req, res, next) : next(error);

/** Browsers read `//host` and `/\host` as another site, and skip tabs and newlines first. */
const LOCAL_PATH = /^\/(?![/\\])[^\p{Cc}\p{Cs}]*$/u;

export function isLocalPath(target: unknown): target is string {
  return typeof target === 'string' && LOCAL_PATH.test(target);
}

export function localPath(target: unknown): string {
  return isLocalPath(target) ? target : '/';
}

/** Whether `SameSite` may have made the browser hold back a cookie that it has. */
export function mayWithholdCookie(req: Request, sameSite: unknown): boolean {
  const isSafe = req.method === 'GET' || req.method === 'HEAD';
  const { 'sec-fetch-site': site, 'sec-fetch-dest': destination = 'document' } = req.headers;
  const isForeign = site ? site === 'cross-site' : !isSafe && isCrossSite(req, { strict: true });
  if (!isForeign || /^none$/i.test(String(sameSite))) return false;
  const isNavigation = isSafe && destination === 'document';
  return !isNavigation || /^(strict|true)$/i.test(String(sameSite));
}
