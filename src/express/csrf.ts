import type { Request } from 'express';

export const DEFAULT_CSRF_FIELD = '_csrf';

/** csurf, csrf-csrf, csrf-sync and lusca all offer the token this way. */
export function defaultCsrfToken(req: Request): string | undefined {
  return (req as { csrfToken?: () => string }).csrfToken?.();
}
