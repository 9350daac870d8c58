import type { CsrfOptions, OfRequest } from '../express/options';
import type { Monitor } from '../monitor/types';
import type { Maybe } from '../rules/context/types';

export type AdminRole = 'editor' | 'proposer' | 'viewer';

type MaybePromise<T> = T | PromiseLike<T>;

/** What `notify` is told. `author`, `comment` and `text` hold what people typed, unescaped. */
export interface AdminNotice {
  kind: 'change' | 'proposal' | 'decision' | 'rollout';
  /** The flag's. */
  name: string;
  /** Who did it. The monitor's own steps have `monitor`. */
  author: string | null;
  comment: string | null;
  /** What happened, in whole sentences that name the flag and the environment. */
  text: string;
  /** The dashboard's page about it. */
  url: string;
}

export interface AdminRouterOptions extends CsrfOptions {
  /** Who may do what. Anything but a role gets 403. */
  authorize: OfRequest<MaybePromise<Maybe<AdminRole>>>;
  /** Looks a user up by id, for "Who sees this?". */
  user?: (id: string) => unknown;
  /** The name that changes are made under. It must be one person's alone. Default: the user's id. */
  author?: OfRequest<MaybePromise<Maybe<string | number | bigint | object>>>;
  /** Hears of each change, proposal and decision, and of the monitor's steps. Nothing waits for it. */
  notify?: (notice: AdminNotice) => unknown;
  /** Where `previewRouter` is mounted, for preview links. Default: the middleware's. */
  previewPath?: string;
  /** What `featureMonitor` returned, for usage and guarded rollouts. */
  monitor?: Monitor;
  /** The zone that times are shown and typed in, such as `Europe/London`. Default: `UTC`. */
  timeZone?: string;
  /** Where "Back to the site" leads, as a path or a whole URL. Default: `/`. */
  siteUrl?: string;
}
