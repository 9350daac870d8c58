import express, { type RequestHandler, type Router } from 'express';
import { engineOf } from '../features/engine';
import type { Features } from '../features/types';
import { isCrossSite, isLocalPath, onBadUrl } from '../express/request/request-safety';
import { aFunction, checkArgument, checkOptions, isText, someText } from '../support/arguments';
import type { Expectation } from '../support/arguments';
import { Zone } from './describe/zone';
import { AdminRequest, type Needs } from './request/admin-request';
import { badRequest } from './request/refusals';
import { runtimeOf } from './monitoring';
import { Notifier } from './notices/notifier';
import type { AdminRouterOptions } from './options';
import { confirmChange, saveChange } from './routes/confirm';
import { putFlag, resetFlag } from './routes/edit';
import { showFlag } from './routes/flag';
import { showForm } from './routes/forms';
import { listFlags } from './routes/list';
import { orderRollout, sendRollout, sendUsage } from './routes/monitor';
import { resetMatching, showOverrides } from './routes/overrides';
import { listChanges, sendFeed } from './routes/recent-changes';
import { decisionHandler, listReviews } from './routes/reviews';
import { exportOverrides, importOverrides, showImport, undoImport } from './routes/transfer';
import { makeLink, tryFlag, turnToolbarOff, turnToolbarOn } from './routes/try';
import { whoSeesThis } from './routes/who';
import { stylesheet, toolbarStylesheet } from './views';

const MIB = 1024 * 1024;
const READ: Needs = { role: 'viewer' };
/** A search for a person is posted, which keeps their id out of access logs. */
const SEARCH: Needs = { role: 'viewer', bodyLimit: MIB };
const WRITE: Needs = { role: 'proposer', bodyLimit: MIB };
const IMPORT: Needs = { role: 'proposer', bodyLimit: 16 * MIB, takesFiles: true };
const EDIT: Needs = { role: 'editor', bodyLimit: MIB };
/** It only clears the browser's own cookies, which must stay possible after logging out. */
const ANYONE: Needs = { bodyLimit: MIB };

const aZone: Expectation = [
  'a time zone, such as "Europe/London"',
  (value) => isText(value) && Zone.find(value) !== undefined,
];
const anAddress: Expectation = [
  'a path such as "/shop", or a whole http(s) URL',
  (value) =>
    isLocalPath(value) || (isText(value) && /^https?:\/\//i.test(value) && URL.canParse(value)),
];

const css =
  (text: string): RequestHandler =>
  (_req, res) =>
    void res.type('css').set('Cache-Control', 'no-store').send(text);

function refuseUrl(): never {
  throw badRequest('That address is incomplete. Copy the whole of it, and try again.');
}

/**
 * The dashboard, and the same routes as JSON.
 * @example app.use('/admin', adminRouter(features, { authorize: (req) => req.user?.isAdmin && 'editor' }));
 */
export function adminRouter(features: Features, options: AdminRouterOptions): Router {
  const engine = engineOf('adminRouter', features);
  checkArgument(
    'adminRouter',
    '"authorize"',
    (options as Partial<AdminRouterOptions> | undefined)?.authorize,
    ['a function that gives "editor", "proposer" or "viewer"', aFunction[1]],
  );
  checkOptions('adminRouter', options, {
    authorize: aFunction,
    user: aFunction,
    author: aFunction,
    notify: aFunction,
    previewPath: someText,
    monitor: [
      'what featureMonitor() returned for the same features',
      (monitor) => runtimeOf(monitor)?.engine === engine,
    ],
    timeZone: aZone,
    siteUrl: anAddress,
    csrfToken: aFunction,
    csrfField: someText,
  });
  const zone = new Zone(options.timeZone ?? 'UTC');
  const notifier = options.notify && new Notifier(engine, options, zone);

  // Route by route, so that the app's own routes under the same path are left alone.
  const serve =
    (needs: Needs, answer: (request: AdminRequest) => unknown): RequestHandler =>
    (req, res, next) => {
      new AdminRequest(engine, options, zone, notifier, req, res).run(needs, answer).catch(next);
    };
  const orJson = (path: string): string[] => [path, `${path}.json`];
  const home = serve(READ, (request) => request.redirect('/features'));
  const toFlag = serve(READ, (request) => request.redirect(request.flagPath));
  // Another site may not put a change of its choosing in front of an editor.
  const prepare = (answer: (request: AdminRequest) => unknown): RequestHandler =>
    serve({ role: 'proposer' }, (request) =>
      isCrossSite(request.req) ? request.redirect(request.flagPath) : answer(request),
    );
  // Signing in again often turns a form's POST into a GET of the same URL.
  const unsaved = serve(READ, (request) => request.redirect(`${request.flagPath}?done=unsaved`));

  return express
    .Router()
    .get('/assets/features.css', css(stylesheet))
    .get('/assets/toolbar.css', css(toolbarStylesheet))
    .get('/', (req, res, next) => (req.baseUrl ? home(req, res, next) : next()))
    .get(orJson('/features'), serve(READ, listFlags))
    .get('/features/:name', serve(READ, showFlag))
    .put('/features/:name', serve(WRITE, putFlag))
    .delete('/features/:name', serve(WRITE, resetFlag))
    .get('/features/:name/edit', prepare(showForm))
    .post('/features/:name/edit', serve(WRITE, showForm))
    .get('/features/:name/confirm', prepare(confirmChange))
    .post('/features/:name/confirm', serve(WRITE, confirmChange))
    .post('/features/:name/save', serve(WRITE, saveChange))
    .post(orJson('/features/:name/link'), serve(EDIT, makeLink))
    .post('/features/:name/try', serve(EDIT, tryFlag))
    .get('/features/:name/save', unsaved)
    .get(['/features/:name/link', '/features/:name/try'], toFlag)
    .get(orJson('/features/:name/usage'), serve(READ, sendUsage))
    .get(orJson('/features/:name/rollout'), serve(READ, sendRollout))
    .post(orJson('/features/:name/rollout'), serve(WRITE, orderRollout('start')))
    .post(orJson('/features/:name/rollout/stop'), serve(WRITE, orderRollout('stop')))
    .post(orJson('/features/:name/rollout/pause'), serve(WRITE, orderRollout('pause')))
    .post(orJson('/features/:name/rollout/resume'), serve(WRITE, orderRollout('resume')))
    .post('/toolbar/on', serve(EDIT, turnToolbarOn))
    .post('/toolbar/off', serve(ANYONE, turnToolbarOff))
    .get(orJson('/who'), serve(READ, whoSeesThis))
    .post(orJson('/who'), serve(SEARCH, whoSeesThis))
    .get(orJson('/recentchanges'), serve(READ, listChanges))
    .post(orJson('/recentchanges'), serve(SEARCH, listChanges))
    .get('/recentchanges.atom', serve(READ, sendFeed))
    .get(orJson('/export'), serve(READ, exportOverrides))
    .get('/import', serve(READ, showImport))
    .post(orJson('/import'), serve(IMPORT, importOverrides))
    .post('/import/undo', serve(WRITE, undoImport))
    .get('/overrides', serve(READ, showOverrides))
    .post('/overrides', serve(WRITE, resetMatching))
    .get(orJson('/reviews'), serve(READ, listReviews))
    .post(orJson('/reviews/:id/approve'), serve(EDIT, decisionHandler('approved')))
    .post(orJson('/reviews/:id/reject'), serve(EDIT, decisionHandler('rejected')))
    .post(orJson('/reviews/:id/withdraw'), serve(WRITE, decisionHandler('withdrawn')))
    .use(onBadUrl(serve(READ, refuseUrl)));
}
