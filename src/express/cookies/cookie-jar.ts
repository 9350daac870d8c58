import cookieParser from 'cookie-parser';
import type { CookieOptions, Request } from 'express';
import { keepCookie } from './keep-cookie';
import type { Mounted } from '../request/mount-context';

type Values = Record<string, unknown>;

const parseInto = cookieParser();

const textOnly = (value: unknown): string | undefined =>
  typeof value === 'string' ? value : undefined;

/** Our cookies for one request. It leaves `req.cookies` alone, or cookie-parser would not run. */
export class CookieJar {
  #received: Values | undefined;

  constructor(private readonly mounted: Mounted) {}

  read(name: string): string | undefined {
    if (!this.#received) {
      const scratch = { headers: this.mounted.request.headers } as Request;
      void parseInto(scratch, this.mounted.response, () => {});
      this.#received = scratch.cookies as Values;
    }
    return textOnly(this.#received[name]);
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
