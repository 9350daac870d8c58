import type { Request, Response } from 'express';
import { DEFAULT_CSRF_FIELD, defaultCsrfToken } from './csrf';
import { renderInLayout, renderView } from './views';

export interface PreviewRouterOptions {
  /** The app's view to put the pages in. It gets `title`, and a `content` block or variable. */
  layout?: string;
  /** The app's CSRF token, for the forms to carry. Default: `req.csrfToken()`, if there is one. */
  csrfToken?: (req: Request) => string | undefined;
  /** The form field for that token. Default: `_csrf`. */
  csrfField?: string;
}

const REFUSALS = {
  BAD_REQUEST: { status: 400, title: 'That choice was not understood' },
  CROSS_SITE: { status: 403, title: 'That came from another site' },
  NOT_ON_OFFER: { status: 404, title: 'This preview is not available' },
};

/** Requests for these pages, where a banner in the app's layout would say everything twice. */
export const onPreviewPage = new WeakSet<Request>();

export function wantsJson(req: Request): boolean {
  return req.accepts(['html', 'json']) === 'json';
}

/** Sends the preview router's answers. */
export class PreviewPages {
  constructor(private readonly options: PreviewRouterOptions) {}

  async send(
    req: Request,
    res: Response,
    view: string,
    title: string,
    data: object,
  ): Promise<void> {
    const { layout, csrfToken = defaultCsrfToken, csrfField = DEFAULT_CSRF_FIELD } = this.options;
    const csrf = { field: csrfField, token: csrfToken(req) };
    const shared = { title, base: req.baseUrl };
    const content = renderView(`preview/${view}.njk`, { ...data, ...shared, csrf });
    onPreviewPage.add(req);
    const html =
      layout === undefined
        ? renderView('preview/layout.njk', { ...shared, content })
        : await renderInLayout(req, res, layout, { title, content });
    res.type('html').send(html);
  }

  async refuse(
    req: Request,
    res: Response,
    code: keyof typeof REFUSALS,
    message: string,
    status = REFUSALS[code].status,
  ): Promise<void> {
    res.status(status);
    if (wantsJson(req)) res.json({ code, message });
    else await this.send(req, res, 'refusal', REFUSALS[code].title, { message });
  }
}
