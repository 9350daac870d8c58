import { parseCookie, type Cookies } from 'cookie';
import type { CookieOptions } from 'express';
import { keepCookie } from './keep-cookie';
import type { Mounted } from '../request/mount-context';

/** Our cookies for one request. It leaves `req.cookies` alone, or cookie-parser would not run. */
export class CookieJar {
  #received: Cookies | undefined;

  constructor(private readonly mounted: Mounted) {}

  read(name: string): string | undefined {
    return (this.#received ??= parseCookie(this.mounted.request.headers.cookie ?? ''))[name];
  }

  write(name: string, value: string, overrides?: CookieOptions): void {
    const { request, response, engine } = this.mounted;
    const options = this.#options();
    engine.checks.cookieOptions(options, request);
    response.cookie(name, value, { ...options, ...overrides });
    keepCookie(response, name);
  }

  clear(name: string): void {
    const options = this.#options();
    delete options.maxAge;
    this.mounted.response.clearCookie(name, options);
    keepCookie(this.mounted.response, name);
  }

  get secrets(): string[] {
    const { settings, appSecret } = this.mounted;
    return settings.secrets.length === 0 && appSecret ? [appSecret] : settings.secrets;
  }

  #options(): CookieOptions {
    const { settings, request } = this.mounted;
    return { ...settings.cookie, secure: settings.cookie.secure ?? request.secure };
  }
}
