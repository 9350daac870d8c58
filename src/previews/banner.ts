import { csrfOf } from '../express/request/csrf';
import { formFor, messageFor, type FormTarget, type PreviewForm } from './forms';
import { viewFiles } from './view-files';
import { viewRenderer } from '../support/view-renderer';
import type { RequestContext } from '../express/request/request-context';
import { localPath } from '../express/request/request-safety';
import { requestContextOf } from '../express/request/request-set';
import type { LazyFeatureSet } from '../evaluation/feature-set';
import { reportFailure } from '../evaluation/reporting';
import { availablePreviews } from './available';
import { checkOptions, someText } from '../support/arguments';

export const renderView = viewRenderer(viewFiles);

/** Requests for the preview pages, where a banner in the app's layout would say everything twice. */
export const onPreviewPage = new WeakSet<object>();

export interface BannerOptions {
  /** Where `previewRouter` is mounted. */
  path?: string;
  csrfToken?: string;
  csrfField?: string;
}

interface Banner {
  previews: PreviewForm[];
  base: string;
}

/** Where the banner's forms lead. It is worked out only for a banner that has some. */
type TargetOf = (context: RequestContext) => FormTarget;

/** For a banner that stands in one of the app's pages. */
export function inPage(caller: string, options: BannerOptions): TargetOf {
  checkOptions(caller, options, { path: someText, csrfToken: someText, csrfField: someText });
  return (context) => ({
    base: context.site.previewUrl(options.path),
    ...pageForm(context, options),
  });
}

/** What the banner shows this visitor. */
function bannerOf(set: LazyFeatureSet, targetOf: TargetOf): Banner | undefined {
  const context = requestContextOf(set);
  context?.catchUp(set, set.snapshot.previewable.length > 0 || !!context.links?.size);
  const [first] = set.snapshot.previewable;
  // Showing no banner is as personal as showing one.
  const refusal = first && set.observer?.personalRead();
  if (refusal) reportFailure(set, first.name, refusal, false);
  if (refusal || !context || onPreviewPage.has(context)) return undefined;

  const shown = availablePreviews(set).filter(
    ({ name, choice }) =>
      choice === 'on' || context.links?.has(name) || !context.choices.byFlag.get(name)?.dismissed,
  );
  if (shown.length === 0) return undefined;
  const target = targetOf(context);
  return { previews: shown.map((preview) => formFor(set, preview, target)), base: target.base };
}

export const bannerForms = (set: LazyFeatureSet, targetOf: TargetOf): PreviewForm[] =>
  bannerOf(set, targetOf)?.previews ?? [];

/** What a form of ours needs when it stands in one of the app's pages. */
export function pageForm(
  { request, response, site }: RequestContext,
  { csrfToken, csrfField }: BannerOptions,
): Omit<FormTarget, 'base'> {
  return {
    // The way back is a GET, which the URL of a posted form may not answer.
    returnTo: site.urlOf(request.method === 'GET' ? localPath(request.originalUrl) : '/'),
    csrf: csrfOf(request, response, {
      csrfField,
      csrfToken: csrfToken === undefined ? undefined : () => csrfToken,
    }),
  };
}

export function renderBanner(set: LazyFeatureSet, targetOf: TargetOf): string {
  const banner = bannerOf(set, targetOf);
  if (!banner) return '';
  const { text } = requestContextOf(set)!.site;
  return renderView('preview/banner.njk', { ...banner, text, messageFor });
}
