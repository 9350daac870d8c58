import type { ErrorRequestHandler, Request, RequestHandler } from 'express';

/** Not `req.get`, which the request of a WebSocket upgrade does not have. */
const headerOf = ({ headers }: Request, name: string): string | undefined =>
  headers[name] as string | undefined;

/** Whether a browser sent this from another site's page. `strict` pages must send their origin. */
export function isCrossSite(req: Request, { strict = false } = {}): boolean {
  const site = headerOf(req, 'sec-fetch-site');
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  // Over plain HTTP there is only Origin, which Helmet's referrer policy turns into "null".
  const origin = headerOf(req, 'origin');
  if (origin === undefined || (origin === 'null' && !strict)) return false;
  if (!URL.canParse(origin)) return true;
  // Another site's form can't set X-Forwarded-Host, so it needs no trusted proxy.
  const hosts = [headerOf(req, 'host'), headerOf(req, 'x-forwarded-host')?.split(',')[0]];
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
  const site = headerOf(req, 'sec-fetch-site');
  const isForeign = site ? site === 'cross-site' : !isSafe && isCrossSite(req, { strict: true });
  if (!isForeign || /^none$/i.test(String(sameSite))) return false;
  const isNavigation = isSafe && (headerOf(req, 'sec-fetch-dest') ?? 'document') === 'document';
  return !isNavigation || /^(strict|true)$/i.test(String(sameSite));
}
