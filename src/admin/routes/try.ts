// Seeing the site with a chosen answer: by a link for someone else, or in the editor's own browser.
import { changeLinks, endLink, readLink, tokenFor } from '../../express/cookies/link-cookie';
import type { RequestContext } from '../../express/request/request-context';
import { isLocalPath } from '../../express/request/request-safety';
import { requestContextOf } from '../../express/request/request-set';
import { createPreviewLink } from '../../previews/create-link';
import { answerButtons } from '../../previews/toolbar';
import {
  closeToolbar,
  openToolbar,
  TOOLBAR_MS,
  toolbarDashboard,
} from '../../previews/toolbar-cookie';
import { FeaturesError } from '../../support/errors';
import type { AdminRequest } from '../request/admin-request';
import { checkKeys } from '../request/json-keys';
import { badRequest, refusalOf } from '../request/refusals';
import { renderFlag } from './flag';

function signingContext({ req }: AdminRequest): RequestContext {
  const context = requestContextOf(req.features);
  if (context?.cookies.secrets.length) return context;
  const fix =
    'Ask a developer to give featureMiddleware a secret, and to mount it before this page.';
  throw new FeaturesError('NO_SECRET', `Preview links and the toolbar must be signed. ${fix}`);
}

function checkCanBeTried({ engine, flag }: AdminRequest): void {
  engine.changes.checkIsChangeable(flag.name);
  if (!flag.broken) return;
  throw engine.changes.conflict(flag.name, `This flag is off because ${flag.broken}`);
}

function chosenAnswer({ flag, fields }: AdminRequest): boolean | string {
  const button = answerButtons(flag).find(({ value }) => value === (fields.answer ?? 'on'));
  if (button) return button.answer;
  throw badRequest('This flag has no such variant any more. Go back, and reload the page.');
}

function createLink(request: AdminRequest): { url: string; expires: string } {
  const { engine, options, flag, body } = request;
  const { cookies, site } = signingContext(request);
  const secret = cookies.secrets;
  checkCanBeTried(request);
  const answer = (request.isJson ? (body.answer ?? true) : chosenAnswer(request)) as
    boolean | string;
  const expiresIn = (body.expiresIn ?? '7d') as string;
  const base = site.previewUrl(options.previewPath);
  const path = /^(\/|$)/.test(base) ? new URL(request.siteUrl, request.origin).origin + base : base;
  const url = createPreviewLink(engine, flag.name, { secret, expiresIn, path, answer });
  const { expires } = readLink(engine, url.slice(url.lastIndexOf('/') + 1), secret)!;
  return { url, expires: new Date(expires).toISOString() };
}

export async function makeLink(request: AdminRequest): Promise<void> {
  if (request.isJson) {
    checkKeys(request, ['expiresIn', 'answer']);
    return void request.res.json(createLink(request));
  }
  try {
    const { url, expires } = createLink(request);
    await renderFlag(request, { link: { url, until: request.zone.format(Date.parse(expires)) } });
  } catch (thrown) {
    await renderFlag(request, { error: refusalOf(thrown) });
  }
}

function goBack(request: AdminRequest): void {
  const { returnTo } = request.fields;
  request.res.redirect(303, isLocalPath(returnTo) ? returnTo : request.url('/features'));
}

/** Forces an answer in the editor's own browser, or with the answer "rule" stops that. */
export function tryFlag(request: AdminRequest): void {
  const { name } = request.flag;
  const context = signingContext(request);
  if (request.fields.answer === 'rule') endLink(context, name);
  else {
    checkCanBeTried(request);
    const [answer, expires] = [chosenAnswer(request), Date.now() + TOOLBAR_MS];
    const forced = { name, answer, expires, isForced: true };
    const token = tokenFor(request.engine, forced, context.cookies.secrets[0]!);
    changeLinks(context, (link) => link.isForced && link.name === name, token);
  }
  goBack(request);
}

export function turnToolbarOn(request: AdminRequest): void {
  openToolbar(signingContext(request), request.url(''));
  goBack(request);
}

/** Forced answers end with it. Links that the editor has accepted stay. */
export function turnToolbarOff(request: AdminRequest): void {
  const context = requestContextOf(request.req.features);
  if (context && toolbarDashboard(context) !== undefined) {
    closeToolbar(context);
    changeLinks(context, (link) => link.isForced);
  }
  goBack(request);
}
