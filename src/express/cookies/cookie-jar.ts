import { parseCookie, stringifySetCookie } from 'cookie';
import type { CookieOptions } from 'express';
import { keepCookie } from './keep-cookie';
import type { Mounted } from '../request/mount-context';

/** Our cookies for one request. It leaves `req.cookies` alone, or cookie-parser would not run. */
export class CookieJar {
  constructor(private readonly mounted: Mounted) {}

  /** A browser sends several of one name if, say, a parent domain has one too. The oldest is first. */
  read(name: string): string[] {
    const pairs = this.mounted.request.headers.cookie?.split(';') ?? [];
    return pairs.flatMap((pair) => (pair.includes(name) ? (parseCookie(pair)[name] ?? []) : []));
  }

  write(name: string, value: string, overrides?: Pick<CookieOptions, 'maxAge'>): void {
    const { request, response, engine, settings } = this.mounted;
    const options = { ...settings.cookie, secure: settings.cookie.secure ?? request.secure };
    engine.checks.cookieOptions(options, request);
    const ms = overrides?.maxAge ?? options.maxAge!;
    if (options.partitioned) {
      // `res.cookie` drops this attribute in early versions of Express 4.
      const maxAge = Math.floor(ms / 1000);
      response.append('Set-Cookie', stringifySetCookie(name, value, { ...options, maxAge }));
    } else response.cookie(name, value, { ...options, maxAge: ms });
    keepCookie(response, name);
  }

  clear(name: string): void {
    this.write(name, '', { maxAge: 0 });
  }

  get secrets(): string[] {
    const { settings, appSecret } = this.mounted;
    return settings.secrets.length === 0 && appSecret ? [appSecret] : settings.secrets;
  }
}
