import cookieParser from 'cookie-parser';
import { sign } from 'cookie-signature';
import type { CookieOptions, Request, Response } from 'express';
import type { SetupChecks } from '../rules/setup-checks';
import type { Settings } from './options';

type Values = Record<string, unknown>;

const parseInto = cookieParser();

/** Our cookies for one request. It leaves `req.cookies` alone, or cookie-parser would not run. */
export class CookieJar {
  #received: Values | undefined;

  constructor(
    private readonly req: Request,
    private readonly res: Response,
    private readonly settings: Settings,
    /** cookie-parser's, if it had run when our middleware did. */
    private readonly appSecret: string | undefined,
    private readonly checks: SetupChecks,
  ) {}

  read(name: string): string | undefined {
    if (!this.#received) {
      const scratch = { headers: this.req.headers } as Request;
      void parseInto(scratch, this.res, () => {});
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
    if (verified !== undefined || this.settings.secrets.length > 0) return verified;
    // cookie-parser shows only its first secret, but it has tried its older ones too.
    return textOnly((this.req.signedCookies as Values | undefined)?.[name]);
  }

  write(name: string, value: string): void {
    const options = this.#options();
    this.checks.cookieOptions(options, this.req);
    this.res.cookie(name, value, options);
  }

  writeSigned(name: string, value: string): void {
    const [secret] = this.secrets;
    this.write(name, secret === undefined ? value : `s:${sign(value, secret)}`);
  }

  clear(name: string): void {
    const options = this.#options();
    delete options.maxAge;
    this.res.clearCookie(name, options);
  }

  get secrets(): string[] {
    const { secrets } = this.settings;
    return secrets.length === 0 && this.appSecret ? [this.appSecret] : secrets;
  }

  #options(): CookieOptions {
    const { cookie } = this.settings;
    return { ...cookie, secure: cookie.secure ?? this.req.secure };
  }
}

function textOnly(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}
