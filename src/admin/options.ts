import type { CsrfOptions, OfRequest } from '../express/options';
import type { Monitor } from '../monitor/types';
import type { Maybe } from '../rules/context/types';

export type AdminRole = 'editor' | 'proposer' | 'viewer';

type MaybePromise<T> = T | PromiseLike<T>;

export interface AdminRouterOptions extends CsrfOptions {
  /** Who may do what. Anything but a role gets 403. */
  authorize: OfRequest<MaybePromise<Maybe<AdminRole>>>;
  /** Looks a user up by id, for "Who sees this?". */
  user?: (id: string) => unknown;
  /** The name that changes are made under. It must be one person's alone. Default: the user's id. */
  author?: OfRequest<MaybePromise<Maybe<string | number | bigint | object>>>;
  /** Where `previewRouter` is mounted, for preview links. Default: the middleware's. */
  previewPath?: string;
  /** What `featureMonitor` returned, for usage and guarded rollouts. */
  monitor?: Monitor;
  /** The zone that times are shown and typed in, such as `Europe/London`. Default: `UTC`. */
  timeZone?: string;
  /** Where "Back to the site" leads, as a path or a whole URL. Default: `/`. */
  siteUrl?: string;
}
