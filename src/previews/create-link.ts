import { engineOf } from '../features/engine';
import type { FeatureName } from '../evaluation/types';
import type { Features } from '../features/types';
import {
  checkArgument,
  checkOptions,
  someText,
  someTexts,
  type Expectation,
} from '../support/arguments';
import { tokenFor } from '../express/link-cookie';
import { isLocalPath } from '../express/request-safety';
import { requestContextOf } from '../express/request-set';

export interface PreviewLinkOptions {
  /** The middleware's secret. Of a list, the first signs. */
  secret: string | readonly string[];
  /** Seconds, or text such as `30m`, `12h` or `7d`. At most a year. */
  expiresIn: number | string;
  /** Where `previewRouter` is mounted, as a path or a whole URL. Default: `/preview`. */
  path?: string;
}

const SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };

function seconds(duration: unknown): number {
  if (typeof duration === 'number') return duration;
  const [, count, unit = ''] = /^(\d+) ?([smhd])$/.exec(String(duration)) ?? [];
  return Number(count) * SECONDS[unit]!;
}

const aDuration: Expectation = [
  'seconds, or text such as "12h" or "7d", above 0 and up to a year',
  (value) => seconds(value) > 0 && seconds(value) <= 366 * SECONDS.d!,
];

/**
 * A URL whose holder, after confirming, sees one flag on. It ends when it expires or the flag changes.
 * @example createPreviewLink(features, 'checkout', { secret, expiresIn: '7d' });
 */
export function createPreviewLink(
  features: Features,
  name: FeatureName,
  options: PreviewLinkOptions,
): string {
  const caller = 'createPreviewLink';
  const { live, changes, ambient, basePath } = engineOf(caller, features);
  checkOptions(caller, options, { secret: someTexts, expiresIn: aDuration, path: someText });
  const { secret, expiresIn, path = '/preview' } = options;
  checkArgument(caller, '"secret"', secret, someTexts);
  checkArgument(caller, '"expiresIn"', expiresIn, aDuration);
  checkArgument(caller, 'the name', name, someText);
  changes.checkIsChangeable(name);

  const expires = Math.ceil(Date.now() + seconds(expiresIn) * 1000);
  const base =
    requestContextOf(ambient.getStore())?.site.previewUrl(options.path) ??
    (isLocalPath(path) ? basePath : '') + path.replace(/\/+$/, '');
  return `${base}/link/${tokenFor(live, name, expires, [secret].flat()[0]!)}`;
}
