import express, { type Request, type RequestHandler, type Response, type Router } from 'express';
import type { LazyFeatureSet } from '../evaluation/feature-set';
import { previewOf, availablePreviews, type Preview } from './available';
import { formatMinute } from '../rules/time';
import { aFunction, checkOptions, isObject, someText } from '../support/arguments';
import { FeaturesError, messageOf } from '../support/errors';
import { joinWords, quote } from '../support/words';
import { parseBody } from '../express/body';
import { ACTIONS, rememberChoice, rememberLink } from './choices';
import { csrfOf, type CsrfOptions } from '../express/csrf';
import { formFor, proofOfOffer, type PreviewForm } from './forms';
import { requestContextOf, requestSet } from '../express/request-set';
import { readLink, type PreviewLink } from '../express/link-cookie';
import { PreviewPages, wantsJson, type PreviewRouterOptions } from './pages';
import type { RequestContext } from '../express/request-context';
import { isCrossSite, localPath } from '../express/request-safety';
import { translated } from '../express/text';
import { viewFiles } from './view-files';

const BODY_LIMIT = 16 * 1024;

interface Visit {
  req: Request;
  res: Response;
  set: LazyFeatureSet;
  context: RequestContext;
  pages: PreviewPages;
  options: CsrfOptions;
}

/**
 * The pages and forms with which visitors turn previews on and off.
 * @example app.use('/preview', previewRouter());
 */
export function previewRouter(options: PreviewRouterOptions = {}): Router {
  checkOptions('previewRouter', options, {
    layout: someText,
    csrfToken: aFunction,
    csrfField: someText,
  });

  const handle =
    (answer: (visit: Visit) => Promise<unknown>): RequestHandler =>
    (req, res, next) => {
      const set = requestSet(req, 'previewRouter()');
      const context = requestContextOf(set);
      if (!context) {
        const message = 'previewRouter() needs the req.features that featureMiddleware() set.';
        throw new FeaturesError('MIDDLEWARE_MISSING', message);
      }
      res.set('Cache-Control', 'private, no-store').vary('Accept').vary('Cookie');
      const pages = new PreviewPages(context, options.layout);
      answer({ req, res, set, context, pages, options }).catch(next);
    };

  return (
    express
      .Router()
      // Two segments, since any single one could be a flag's name.
      .get('/assets/preview.css', (_req, res) => {
        res
          .type('css')
          .set('Cache-Control', 'public, max-age=3600')
          .send(viewFiles['styles/preview.css']);
      })
      .get('/', handle(list))
      .get('/link/:token', handle(showLink))
      .post('/link/:token', handle(takeUpLink))
      .get('/:name', handle(show))
      .post('/:name', handle(choose))
  );
}

async function list(visit: Visit): Promise<unknown> {
  const { req, res, context, set, pages } = visit;
  const available = availablePreviews(set);
  if (wantsJson(req)) {
    return res.json({ previews: available.map((offer) => translated(offer, context.site.text)) });
  }
  const previews = available.map((offer) => formOf(visit, offer, pages.base || '/'));
  return pages.send('list', context.site.text.previews, { previews });
}

async function show(visit: Visit): Promise<unknown> {
  const { req, res, context, pages } = visit;
  const offer = requestedPreview(visit);
  if (!offer) return pages.refuse('notAvailable');
  if (wantsJson(req)) return res.json(translated(offer, context.site.text));
  const returnTo = wayBack(context, (context.query as Record<string, unknown>).returnTo);
  const preview = formOf(visit, offer, returnTo);
  return pages.send('one', preview.title, { preview, returnTo });
}

async function choose(visit: Visit): Promise<unknown> {
  const { req, res, context, set, pages } = visit;
  if (isCrossSite(req)) return pages.refuse('crossSite');
  const unreadable = await parseBody(req, res, BODY_LIMIT);
  if (unreadable) {
    const message = `The request's body can't be read: ${messageOf(unreadable)}.`;
    return pages.refuse('badRequest', message, unreadable.status);
  }
  const { choice, returnTo, offer } = isObject(req.body)
    ? req.body
    : ({} as Record<string, unknown>);
  const action = ACTIONS.find((each) => each === choice);
  if (!action) {
    return pages.refuse('badRequest', `"choice" must be ${joinWords(ACTIONS.map(quote), 'or')}.`);
  }
  const name = String(req.params.name);
  const flag = set.snapshot.flags.get(name);
  const wasOffered = flag?.previewable && offer === proofOfOffer(context, flag.definition);
  if (action !== 'default' && !wasOffered && !requestedPreview(visit)) {
    return pages.refuse('notAvailable');
  }
  rememberChoice(context, name, action);
  if (wantsJson(req)) return res.json({ name, choice: action });
  return res.redirect(303, wayBack(context, returnTo));
}

async function showLink(visit: Visit): Promise<unknown> {
  const { req, res, pages, options } = visit;
  const link = requestedLink(visit);
  if (!link) return pages.refuse('linkEnded');
  // The URL is the secret, so the layout's images and links must not pass it on.
  res.set('Referrer-Policy', 'same-origin');
  if (wantsJson(req)) return res.json(link);
  const until = formatMinute(link.expires);
  const csrf = csrfOf(req, res, options);
  return pages.send('link', link.title, { link, until, csrf, token: req.params.token });
}

async function takeUpLink(visit: Visit): Promise<unknown> {
  const { req, res, context, pages } = visit;
  if (isCrossSite(req)) return pages.refuse('crossSite');
  const link = requestedLink(visit);
  if (!link) return pages.refuse('linkEnded');
  await parseBody(req, res, BODY_LIMIT);
  rememberLink(context, link.name, String(req.params.token));
  if (wantsJson(req)) return res.json(link);
  return res.redirect(303, wayBack(context, isObject(req.body) && req.body.returnTo));
}

function formOf(visit: Visit, offer: Preview, returnTo: string): PreviewForm {
  const { req, res, context, set, pages, options } = visit;
  const { definition } = set.snapshot.flags.get(offer.name)!;
  const csrf = csrfOf(req, res, options);
  return formFor(context, definition, offer, { base: pages.base, returnTo, csrf });
}

/** Our forms give the path with the proxy's prefix, and a link in an email may not. */
function wayBack(context: RequestContext, returnTo: unknown): string {
  const path = localPath(returnTo);
  return `${path.split('?')[0]}/`.startsWith(context.site.urlOf('/'))
    ? path
    : context.site.urlOf(path);
}

function requestedLink({ req, context }: Visit): PreviewLink | undefined {
  const link = readLink(context.engine.live, String(req.params.token), context.cookies.secrets);
  return link && translated(link, context.site.text);
}

function requestedPreview({ req, set }: Visit): Preview | undefined {
  return previewOf(set, set.snapshot.flags.get(String(req.params.name)));
}
