import { DEFAULT_CSRF_FIELD, defaultCsrfToken } from '../express/csrf';
import { requestContextOf } from '../express/request-set';
import { onPreviewPage } from '../express/preview-pages';
import { localPath } from '../express/request-safety';
import { renderView } from '../express/views';
import type { LazyFeatureSet } from '../features/feature-set';
import { offers } from '../features/previews';
import { checkOptions, someText } from '../support/arguments';

export interface BannerOptions {
  /** Where `previewRouter` is mounted. */
  path?: string;
  csrfToken?: string;
  csrfField?: string;
}

export function renderBanner(set: LazyFeatureSet, options: BannerOptions): string {
  checkOptions('previewBanner', options, {
    path: someText,
    csrfToken: someText,
    csrfField: someText,
  });
  const context = requestContextOf(set);
  const [anyPreviewable] = set.evaluation.snapshot.previewable;
  const linked = [...(context?.links?.keys() ?? [])];
  if (!anyPreviewable && linked.length === 0) return '';

  // Showing no banner is as personal as showing one.
  if (anyPreviewable) set.markPersonal(anyPreviewable.name);
  if (!context || onPreviewPage.has(context.request)) return '';
  const previews = offers(set.evaluation).filter(
    ({ name, choice }) => choice === 'on' || !context.choices.get(name)?.dismissed,
  );
  const links = linked.map((name) => ({
    name,
    title: set.evaluation.snapshot.flags.get(name)!.definition.title ?? name,
  }));
  if (previews.length + links.length === 0) return '';

  const { request } = context;
  const { path = '/preview', csrfField = DEFAULT_CSRF_FIELD } = options;
  return renderView('preview/banner.njk', {
    previews,
    links,
    base: path.replace(/\/+$/, ''),
    // The way back is a GET, which the URL of a posted form may not answer.
    returnTo: request.method === 'GET' ? localPath(request.originalUrl) : '/',
    csrf: { field: csrfField, token: options.csrfToken ?? defaultCsrfToken(request) },
  });
}
