import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import express, { type Request, type RequestHandler, type Response, type Router } from 'express';
import type { Evaluation } from '../features/evaluation';
import type { LiveFlags } from '../features/live-flags';
import { offerOf, offers, type Offer } from '../features/previews';
import { formatMinute } from '../rules/time';
import { aFunction, checkOptions, isObject, someText } from '../support/arguments';
import { FeaturesError, messageOf } from '../support/errors';
import { joinWords, quote } from '../support/words';
import { parseBody } from './body';
import { ACTIONS, afterAction, CHOICES_COOKIE, formatChoices, type Action } from './choices';
import { requestContextOf, requestSet } from './request-set';
import { keepLink, readLink, type PreviewLink } from './preview-links';
import { PreviewPages, wantsJson, type PreviewRouterOptions } from './preview-pages';
import type { RequestContext } from './request-context';
import { isCrossSite, localPath } from './request-safety';
import { VIEWS } from './views';

const BODY_LIMIT = 16 * 1024;
const NOT_ON_OFFER = 'It may have ended, or you may need to log in first.';
const CROSS_SITE = 'Previews can be changed only from this site.';
const DEAD_LINK = 'The link has expired, or the feature has changed since. Ask for a new one.';

interface Visit {
  req: Request;
  res: Response;
  live: LiveFlags;
  evaluation: Evaluation;
  context: RequestContext;
  pages: PreviewPages;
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
  const pages = new PreviewPages(options);
  const stylesheet = readFileSync(join(VIEWS, 'styles', 'preview.css'));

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
      answer({ req, res, live: set.engine.live, evaluation: set.evaluation, context, pages }).catch(
        next,
      );
    };

  return (
    express
      .Router()
      // Two segments, since any single one could be a flag's name.
      .get('/assets/preview.css', (_req, res) => {
        res.type('css').set('Cache-Control', 'public, max-age=3600').send(stylesheet);
      })
      .get('/', handle(list))
      .get('/link/:token', handle(showLink))
      .post('/link/:token', handle(takeUpLink))
      .get('/:name', handle(show))
      .post('/:name', handle(choose))
  );
}

async function list({ req, res, evaluation, pages }: Visit): Promise<unknown> {
  const previews = offers(evaluation);
  if (wantsJson(req)) return res.json({ previews });
  return pages.send(req, res, 'list', 'Previews', { previews, returnTo: req.baseUrl || '/' });
}

async function show(visit: Visit): Promise<unknown> {
  const { req, res, context, pages } = visit;
  const preview = requestedOffer(visit);
  if (!preview) return pages.refuse(req, res, 'NOT_ON_OFFER', NOT_ON_OFFER);
  if (wantsJson(req)) return res.json(preview);
  const returnTo = localPath((context.query as Record<string, unknown>).returnTo);
  return pages.send(req, res, 'one', preview.title, { preview, returnTo });
}

async function choose(visit: Visit): Promise<unknown> {
  const { req, res, pages } = visit;
  if (isCrossSite(req)) return pages.refuse(req, res, 'CROSS_SITE', CROSS_SITE);
  const unreadable = await parseBody(req, res, BODY_LIMIT);
  if (unreadable) {
    const message = `The request's body can't be read: ${messageOf(unreadable)}.`;
    return pages.refuse(req, res, 'BAD_REQUEST', message, unreadable.status);
  }
  const { choice, returnTo } = isObject(req.body) ? req.body : ({} as Record<string, unknown>);
  const action = ACTIONS.find((each) => each === choice);
  if (!action) {
    const message = `"choice" must be ${joinWords(ACTIONS.map(quote), 'or')}.`;
    return pages.refuse(req, res, 'BAD_REQUEST', message);
  }
  if (action !== 'default' && !requestedOffer(visit)) {
    return pages.refuse(req, res, 'NOT_ON_OFFER', NOT_ON_OFFER);
  }
  const name = String(req.params.name);
  remember(visit, name, action);
  if (wantsJson(req)) return res.json({ name, choice: action });
  return res.redirect(303, localPath(returnTo));
}

async function showLink(visit: Visit): Promise<unknown> {
  const { req, res, pages } = visit;
  const link = requestedLink(visit);
  if (!link) return pages.refuse(req, res, 'NOT_ON_OFFER', DEAD_LINK);
  // The URL is the secret, so the layout's images and links must not pass it on.
  res.set('Referrer-Policy', 'same-origin');
  if (wantsJson(req)) return res.json(link);
  const until = formatMinute(link.expires);
  return pages.send(req, res, 'link', link.title, { link, until, token: req.params.token });
}

async function takeUpLink(visit: Visit): Promise<unknown> {
  const { req, res, context, pages } = visit;
  if (isCrossSite(req)) return pages.refuse(req, res, 'CROSS_SITE', CROSS_SITE);
  const link = requestedLink(visit);
  if (!link) return pages.refuse(req, res, 'NOT_ON_OFFER', DEAD_LINK);
  await parseBody(req, res, BODY_LIMIT);
  keepLink(context, link.name, String(req.params.token));
  if (wantsJson(req)) return res.json(link);
  return res.redirect(303, localPath(isObject(req.body) && req.body.returnTo));
}

function requestedLink({ req, live, context }: Visit): PreviewLink | undefined {
  return readLink(live, String(req.params.token), context.cookies.secrets);
}

function requestedOffer({ req, evaluation }: Visit): Offer | undefined {
  return offerOf(evaluation, evaluation.snapshot.flags.get(String(req.params.name)));
}

function remember({ context, evaluation }: Visit, name: string, action: Action): void {
  if (action === 'default' && context.links?.has(name)) keepLink(context, name, undefined);
  const choices = afterAction(context.choices, name, action);
  if (choices.size === 0) return context.cookies.clear(CHOICES_COOKIE);
  const cookie = formatChoices(choices, (each) => evaluation.snapshot.flags.has(each));
  context.cookies.writeSigned(CHOICES_COOKIE, cookie);
}
