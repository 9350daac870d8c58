import type { Request, Response } from 'express';
import type { Maybe } from '../../rules/context/types';
import { isText } from '../../support/arguments';
import type { CsrfOptions } from '../options';
import { requestContextOf } from './request-set';

/** Here and below, `own` are the options of a router or a helper, which win over the middleware's. */
export function csrfFieldOf(req: Request, own: CsrfOptions): string {
  return own.csrfField ?? requestContextOf(req.features)?.settings.csrfField ?? '_csrf';
}

/** The hidden field that carries the app's CSRF token, if it has one. */
export function csrfOf(
  req: Request,
  res: Response,
  own: CsrfOptions,
): { field: string; token: Maybe<string> } {
  const csrfToken =
    own.csrfToken ?? requestContextOf(req.features)?.settings.csrfToken ?? defaultToken;
  // csrf-sync's generateToken(req, overwrite = false) would take `res` for a wish for a new token.
  const args = (csrfToken.length === 1 ? [req] : [req, res]) as [Request, Response];
  return { field: csrfFieldOf(req, own), token: csrfToken(...args) };
}

/** csurf, csrf-csrf, csrf-sync and lusca all offer the token as `req.csrfToken()`. */
function defaultToken(req: Request, res: Response): string | undefined {
  const { csrfToken } = req as { csrfToken?: unknown };
  if (typeof csrfToken === 'function') return csrfToken.call(req) as string;
  return isText(res.locals.csrfToken) ? res.locals.csrfToken : undefined;
}
