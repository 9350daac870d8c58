import type { Request, Response } from 'express';
import type { Maybe } from '../rules/context/types';

export interface CsrfOptions {
  /** The app's CSRF token, for the forms to carry. Default: `req.csrfToken()`, if there is one. */
  csrfToken?: (req: Request, res: Response) => Maybe<string>;
  /** The form field for that token. Default: `_csrf`. */
  csrfField?: string;
}

/** The hidden field that carries the app's CSRF token, if it has one. */
export function csrfOf(
  req: Request,
  res: Response,
  { csrfToken = defaultToken, csrfField = '_csrf' }: CsrfOptions,
): { field: string; token: Maybe<string> } {
  // csrf-sync's generateToken(req, overwrite = false) would take `res` for a wish for a new token.
  const args = (csrfToken.length === 1 ? [req] : [req, res]) as [Request, Response];
  return { field: csrfField, token: csrfToken(...args) };
}

/** csurf, csrf-csrf, csrf-sync and lusca all offer the token this way. */
function defaultToken(req: Request): string | undefined {
  return (req as { csrfToken?: () => string }).csrfToken?.();
}
