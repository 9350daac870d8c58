import type { Request, Response } from 'express';
import type { LazyFeatureSet } from '../evaluation/feature-set';
import { wantsJson } from '../express/request/body';
import { csrfOf } from '../express/request/csrf';
import { onAccount } from '../express/preview-text';
import type { RequestContext } from '../express/request/request-context';
import { localPath } from '../express/request/request-safety';
import { requestContextOf, requestSet } from '../express/request/request-set';
import { FeaturesError } from '../support/errors';
import type { Preview } from './available';
import { onPreviewPage, renderView } from './banner';
import { formFor, type PreviewForm } from './forms';
import { renderInLayout } from './layout';
import type { PreviewRouterOptions } from './options';

const REFUSALS = {
  badRequest: { status: 400, code: 'BAD_REQUEST', title: 'badRequestTitle' },
  crossSite: { status: 403, code: 'CROSS_SITE', title: 'crossSiteTitle' },
  notAvailable: { status: 404, code: 'NOT_ON_OFFER', title: 'notAvailableTitle' },
  linkEnded: { status: 404, code: 'NOT_ON_OFFER', title: 'notAvailableTitle' },
  linkIncomplete: { status: 404, code: 'NOT_ON_OFFER', title: 'notAvailableTitle' },
  notSaved: { status: 503, code: 'CALLBACK_FAILED', title: 'notSavedTitle' },
} as const;

/** One request to the preview router, and the ways to answer it. */
export class Visit {
  readonly set: LazyFeatureSet;
  readonly context: RequestContext;
  /** The router's URL. */
  readonly base: string;

  constructor(
    readonly req: Request,
    readonly res: Response,
    readonly options: PreviewRouterOptions,
  ) {
    this.set = requestSet(req, 'previewRouter()');
    const context = requestContextOf(this.set);
    const message = 'previewRouter() needs the req.features that featureMiddleware() set.';
    if (!context) throw new FeaturesError('MIDDLEWARE_MISSING', message);
    this.context = context;
    // A flag may have been read before the app's sign-in code ran.
    context.catchUp(this.set, true);
    this.base = context.site.urlOf(req.baseUrl);
    res.set('Cache-Control', 'private, no-store').vary('Accept').vary('Cookie');
  }

  formFor(preview: Preview, returnTo: string): PreviewForm {
    const csrf = csrfOf(this.req, this.res, this.options);
    return formFor(this.set, preview, { base: this.base, returnTo, csrf });
  }

  /** Our forms give the path with the proxy's prefix, and a link in an email may not. */
  wayBack(returnTo: unknown): string {
    const [path, { site }] = [localPath(returnTo), this.context];
    return `${path.split('?')[0]}/`.startsWith(site.urlOf('/')) ? path : site.urlOf(path);
  }

  done(json: object, returnTo: unknown): void {
    if (wantsJson(this.req)) this.res.json(json);
    else this.res.redirect(303, this.wayBack(returnTo));
  }

  async send(view: string, title: string, data: object): Promise<void> {
    const { context, base, options } = this;
    const text = context.choices.isOnAccount ? onAccount(context.site.text) : context.site.text;
    const shared = { title, text, base, home: context.site.urlOf('/') };
    const content = renderView(`preview/${view}.njk`, { ...data, ...shared });
    onPreviewPage.add(context);
    const html = options.layout
      ? await renderInLayout(context, options.layout, { title, content })
      : renderView('preview/layout.njk', { ...shared, content });
    this.res.type('html').send(html);
  }

  /** `detail` is for a program that asked for JSON. */
  async refuse(reason: keyof typeof REFUSALS, detail?: string, status?: number): Promise<void> {
    const { text } = this.context.site;
    const { code, title, status: usual } = REFUSALS[reason];
    this.res.status(status ?? usual);
    if (wantsJson(this.req)) this.res.json({ code, message: detail ?? text[reason] });
    else await this.send('refusal', text[title], { message: text[reason] });
  }
}
