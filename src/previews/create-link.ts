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
import { tokenFor } from '../express/cookies/link-cookie';
import { isLocalPath } from '../express/request/request-safety';
import { requestContextOf } from '../express/request/request-set';
import type { FlagDefinition } from '../rules/flag';
import { secondsIn } from '../rules/time';
import { joinWords, quote } from '../support/words';

export interface PreviewLinkOptions {
  /** The middleware's secret. Of a list, the first signs. */
  secret: string | readonly string[];
  /** Seconds, or text such as `30m`, `12h` or `7d`. At most a year. */
  expiresIn: number | string;
  /** Where `previewRouter` is mounted, as a path or a whole URL. Default: the middleware's. */
  path?: string;
  /** What the holder gets: `true` for on, `false` for off, or a variant's name. Default: `true`. */
  answer?: boolean | string;
}

const aDuration: Expectation = [
  'seconds, or text such as "12h" or "7d", above 0 and up to a year',
  (value) => secondsIn(value) > 0 && secondsIn(value) <= secondsIn('366d'),
];

function anAnswer({ variants = [] }: FlagDefinition): Expectation {
  const names = variants.map(({ name }) => name);
  return [
    joinWords(['true', 'false', ...names.map(quote)], 'or'),
    (value) => typeof value === 'boolean' || names.includes(value as string),
  ];
}

/**
 * A URL whose holder, after confirming, gets one answer for a flag, until it expires or the flag changes.
 * @example createPreviewLink(features, 'checkout', { secret, expiresIn: '7d' });
 */
export function createPreviewLink(
  features: Features,
  name: FeatureName,
  options: PreviewLinkOptions,
): string {
  const caller = 'createPreviewLink';
  const engine = engineOf(caller, features);
  const { changes, ambient, basePath, previewPath = '/preview' } = engine;
  checkOptions(caller, options, {
    secret: someTexts,
    expiresIn: aDuration,
    path: someText,
    answer: ['anything', () => true],
  });
  const { secret, expiresIn, path = previewPath, answer = true } = options;
  checkArgument(caller, '"secret"', secret, someTexts);
  checkArgument(caller, '"expiresIn"', expiresIn, aDuration);
  checkArgument(caller, 'the name', name, someText);
  changes.checkIsChangeable(name);
  checkArgument(caller, '"answer"', answer, anAnswer(engine.flags.get(name)!));

  const expires = Math.ceil(Date.now() + secondsIn(expiresIn) * 1000);
  const base =
    requestContextOf(ambient.getStore())?.site.previewUrl(options.path) ??
    (isLocalPath(path) ? basePath : '') + path.replace(/\/+$/, '');
  return `${base}/link/${tokenFor(engine, { name, answer, expires }, [secret].flat()[0]!)}`;
}
