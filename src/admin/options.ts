import type { Request } from 'express';

export type AdminRole = 'editor' | 'proposer' | 'viewer';

type MaybePromise<T> = T | PromiseLike<T>;

export interface AdminRouterOptions {
  /** Who may do what. Anything but a role gets 403. */
  authorize: (req: Request) => MaybePromise<AdminRole | false | null | undefined>;
  /** Looks a user up by id, for "Who sees this?". */
  user?: (id: string) => unknown;
  /** The name that changes are made under. It must be one person's alone. Default: the user's id. */
  author?: (req: Request) => string | undefined;
  /** Where `previewRouter` is mounted, for preview links. Default: `/preview`. */
  previewPath?: string;
  /** The app's CSRF token, for the forms to carry. Default: `req.csrfToken()`, if there is one. */
  csrfToken?: (req: Request) => string | undefined;
  /** The form field for that token. Default: `_csrf`. */
  csrfField?: string;
}
