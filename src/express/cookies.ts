import cookieParser from 'cookie-parser';
import { sign } from 'cookie-signature';
import type { CookieOptions, Request } from 'express';
import { keepCookie } from './keep-cookie';
import type { Mounted } from './mount-context';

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

  /** With a secret, only a rightly signed value counts. */
  readSigned(name: string): string | undefined {
    const value = this.read(name);
    const { secrets } = this;
    if (secrets.length === 0) return value;
    if (!value?.startsWith('s:')) return undefined;
    const verified = textOnly(cookieParser.signedCookie(value, secrets));
    if (verified !== undefined || this.mounted.settings.secrets.length > 0) return verified;
    // cookie-parser shows only its first secret, but it has tried its older ones too.
    return textOnly((this.mounted.request.signedCookies as Values | undefined)?.[name]);
  }

  write(name: string, value: string, overrides?: CookieOptions): void {
    const { request, response, engine } = this.mounted;
    const options = this.#options();
    engine.checks.cookieOptions(options, request);
    response.cookie(name, value, { ...options, ...overrides });
    keepCookie(response, name);
  }

  writeSigned(name: string, value: string): void {
    const [secret] = this.secrets;
    this.write(name, secret === undefined ? value : `s:${sign(value, secret)}`);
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
