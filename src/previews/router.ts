import express, { type RequestHandler, type Router } from 'express';
import type { LinkAnswer } from '../evaluation/additions';
import { parseBody, queryOf, wantsJson } from '../express/request/body';
import { csrfOf } from '../express/request/csrf';
import { changeLinks, endLink, isWholeToken, readLink } from '../express/cookies/link-cookie';
import { isCrossSite, onBadUrl } from '../express/request/request-safety';
import { translated } from '../express/preview-text';
import { titleOf } from '../rules/flag';
import { formatMinute } from '../rules/time';
import { aFunction, checkOptions, isObject, someText } from '../support/arguments';
import { messageOf } from '../support/errors';
import { joinWords, quote } from '../support/words';
import { availablePreviews, previewOf } from './available';
import { renderBanner } from './banner';
import { ACTIONS, rememberChoice } from './choices';
import { proofOfAccount, proofOfOffer, type FormTarget } from './forms';
import { viewFiles } from './view-files';
import type { PreviewRouterOptions } from './options';
import { Visit } from './visit';

const BODY_LIMIT = 16 * 1024;

/**
 * The pages and forms with which visitors turn previews on and off.
 * @example app.use('/preview', previewRouter());
 */
export function previewRouter(options: PreviewRouterOptions = {}): Router {
  const expected = { layout: someText, csrfToken: aFunction, csrfField: someText };
  checkOptions('previewRouter', options, expected);
  const handle =
    (answer: (visit: Visit) => unknown): RequestHandler =>
    (req, res, next) =>
      void Promise.resolve(answer(new Visit(req, res, options))).catch(next);

  const router = express.Router();
  // Two segments, since any single one could be a flag's name.
  router.get('/assets/preview.css', (_req, res) => {
    res.type('css').set('Cache-Control', 'public, max-age=3600');
    res.send(viewFiles['styles/preview.css']);
  });
  router.get('/client/features', handle(clientFeatures)).get('/client/banner', handle(banner));
  router.get('/', handle(list));
  router.get('/link/:token', handle(showLink)).post('/link/:token', handle(takeUpLink));
  router.get('/:name', handle(show)).post('/:name', handle(choose));
  return router.use(onBadUrl(handle((visit) => visit.refuse('linkIncomplete'))));
}

const clientFeatures = ({ res, set }: Visit): unknown => res.json(set.forClient());

function banner(visit: Visit): unknown {
  const { req, res, set, base, options } = visit;
  const returnTo = visit.wayBack(queryOf(req).returnTo);
  const target = (): FormTarget => ({ base, returnTo, csrf: csrfOf(req, res, options) });
  return res.type('html').send(renderBanner(set, target));
}

async function list(visit: Visit): Promise<unknown> {
  const { text } = visit.context.site;
  const available = availablePreviews(visit.set).map((preview) => translated(preview, text));
  if (wantsJson(visit.req)) return visit.res.json({ previews: available });
  const previews = available.map((preview) => visit.formFor(preview, visit.base || '/'));
  return visit.send('list', text.previews, { previews });
}

async function show(visit: Visit): Promise<unknown> {
  const { req, res, set, context } = visit;
  const available = previewOf(set, String(req.params.name));
  if (!available) return visit.refuse('notAvailable');
  if (wantsJson(req)) return res.json(translated(available, context.site.text));
  const returnTo = visit.wayBack(queryOf(req).returnTo);
  const preview = visit.formFor(available, returnTo);
  return visit.send('one', preview.title, { preview, returnTo });
}

async function choose(visit: Visit): Promise<unknown> {
  const { req, res, set, context } = visit;
  if (isCrossSite(req)) return visit.refuse('crossSite');
  const unreadable = await parseBody(req, res, BODY_LIMIT);
  if (unreadable) {
    const message = `The request's body can't be read: ${messageOf(unreadable)}.`;
    return visit.refuse('badRequest', message, unreadable.status);
  }
  const body = isObject(req.body) ? req.body : {};
  const choice = ACTIONS.find((each) => each === body.choice);
  if (!choice) {
    return visit.refuse('badRequest', `"choice" must be ${joinWords(ACTIONS.map(quote), 'or')}.`);
  }
  const name = String(req.params.name);
  // A link's form leaves the visitor's own choice alone, even if the link has ended meanwhile.
  if (choice === 'default' && (body.link || context.links?.has(name))) {
    endLink(context, name);
    return visit.done({ name, choice }, body.returnTo);
  }
  if (isForAnotherAccount(visit, body.account)) return visit.refuse('notAvailable');
  const wasOffered =
    set.snapshot.flags.get(name)?.previewable && body.offer === proofOfOffer(set, name);
  if (choice !== 'default' && !wasOffered && !context.choices.failure && !previewOf(set, name))
    return visit.refuse('notAvailable');
  if (!(await rememberChoice(context, name, choice))) return visit.refuse('notSaved');
  return visit.done({ name, choice }, body.returnTo);
}

function isForAnotherAccount({ set, context }: Visit, given: unknown): boolean {
  const { choices, engine, settings } = context;
  if (!given || !settings.choices || choices.failure) return false;
  if (!choices.isOnAccount) {
    const describe = (): string =>
      'A preview choice for an account was refused, because nobody was signed in. Unless that person had just signed out, mount previewRouter() after your sign-in code.';
    engine.events.reportOnce('CALLBACK_FAILED', undefined, describe, 'account');
  }
  return given !== proofOfAccount(set);
}

async function showLink(visit: Visit): Promise<unknown> {
  const { req, res, options } = visit;
  const link = requestedLink(visit);
  if (!link) return refuseLink(visit);
  // The URL is the secret, so the layout's images and links must not pass it on.
  res.set('Referrer-Policy', 'same-origin');
  if (wantsJson(req)) return res.json(link);
  const [until, csrf] = [formatMinute(link.expires), csrfOf(req, res, options)];
  return visit.send('link', link.title, { link, until, csrf, token: req.params.token });
}

async function takeUpLink(visit: Visit): Promise<unknown> {
  const { req, res, context } = visit;
  if (isCrossSite(req)) return visit.refuse('crossSite');
  const link = requestedLink(visit);
  if (!link) return refuseLink(visit);
  await parseBody(req, res, BODY_LIMIT);
  changeLinks(context, ({ name }) => name === link.name, String(req.params.token));
  return visit.done(link, isObject(req.body) && req.body.returnTo);
}

const refuseLink = (visit: Visit): Promise<void> =>
  visit.refuse(isWholeToken(String(visit.req.params.token)) ? 'linkEnded' : 'linkIncomplete');

interface Invitation {
  name: string;
  title: string;
  description: string | undefined;
  expires: string;
  /** Left out for a link that only turns its flag on. */
  answer: LinkAnswer | undefined;
}

function requestedLink({ req, context }: Visit): Invitation | undefined {
  const { engine } = context;
  const link = readLink(engine, String(req.params.token), context.cookies.secrets);
  if (!link) return undefined;
  const flag = engine.flags.get(link.name)!;
  const [{ name, description }, title] = [flag, titleOf(flag)];
  const expires = new Date(link.expires).toISOString();
  const answer = link.answer === true ? undefined : link.answer;
  return translated({ name, title, description, expires, answer }, context.site.text);
}
