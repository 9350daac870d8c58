import type { Request } from 'express';
import type { CsrfOptions } from '../express/csrf';
import { renderInLayout } from './layout';
import type { RequestContext } from '../express/request-context';
import { viewFiles } from './view-files';
import { viewRenderer } from '../support/view-renderer';

export interface PreviewRouterOptions extends CsrfOptions {
  /** The app's view to put the pages in. It gets `title`, and a `content` block or variable. */
  layout?: string;
}

const REFUSALS = {
  badRequest: { status: 400, code: 'BAD_REQUEST', title: 'badRequestTitle' },
  crossSite: { status: 403, code: 'CROSS_SITE', title: 'crossSiteTitle' },
  notAvailable: { status: 404, code: 'NOT_ON_OFFER', title: 'notAvailableTitle' },
  linkEnded: { status: 404, code: 'NOT_ON_OFFER', title: 'notAvailableTitle' },
} as const;

export const renderPreviewView = viewRenderer(viewFiles);

/** Requests for these pages, where a banner in the app's layout would say everything twice. */
export const onPreviewPage = new WeakSet<object>();

export function wantsJson(req: Request): boolean {
  return req.accepts(['html', 'json']) === 'json';
}

/** Sends the preview router's answers to one request. */
export class PreviewPages {
  /** The router's URL. */
  readonly base: string;

  constructor(
    private readonly context: RequestContext,
    private readonly layout: string | undefined,
  ) {
    this.base = context.site.urlOf(context.request.baseUrl);
  }

  async send(view: string, title: string, data: object): Promise<void> {
    const { request: req, response: res } = this.context;
    const { text } = this.context.site;
    const shared = { title, text, base: this.base, home: this.context.site.urlOf('/') };
    const content = renderPreviewView(`preview/${view}.njk`, { ...data, ...shared });
    onPreviewPage.add(req);
    const html =
      this.layout === undefined
        ? renderPreviewView('preview/layout.njk', { ...shared, content })
        : await renderInLayout(
            req,
            res,
            this.layout,
            { title, content },
            this.context.engine.environments,
          );
    res.type('html').send(html);
  }

  /** `detail` is for a program that asked for JSON. */
  async refuse(reason: keyof typeof REFUSALS, detail?: string, status?: number): Promise<void> {
    const { request: req, response: res } = this.context;
    const { text } = this.context.site;
    const { code, title, status: usual } = REFUSALS[reason];
    res.status(status ?? usual);
    if (wantsJson(req)) res.json({ code, message: detail ?? text[reason] });
    else await this.send('refusal', text[title], { message: text[reason] });
  }
}
