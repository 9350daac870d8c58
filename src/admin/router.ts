import express, { type RequestHandler, type Router } from 'express';
import { engineOf } from '../features/engine';
import type { Features } from '../features/types';
import { aFunction, checkArgument, checkOptions, someText } from '../support/arguments';
import { AdminRequest, type Needs } from './admin-request';
import type { AdminRouterOptions } from './options';
import { confirmChange, putFlag, resetFlag, saveChange } from './routes/edit';
import { showFlag } from './routes/flag';
import { makeLink } from './routes/preview-link';
import { listFlags } from './routes/list';
import { listChanges, sendFeed } from './routes/recent-changes';
import { approve, listReviews, reject } from './routes/reviews';
import { exportOverrides, importOverrides, showImport } from './routes/transfer';
import { whoSeesThis } from './routes/who';
import { stylesheet } from './views';

const MIB = 1024 * 1024;
const READ: Needs = { role: 'viewer' };
const WRITE: Needs = { role: 'proposer', bodyLimit: MIB };
const EDIT: Needs = { role: 'editor', bodyLimit: MIB };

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
    previewPath: someText,
    csrfToken: aFunction,
    csrfField: someText,
  });

  // Route by route, so that the app's own routes under the same path are left alone.
  const serve =
    (needs: Needs, answer: (request: AdminRequest) => unknown): RequestHandler =>
    (req, res, next) => {
      new AdminRequest(engine, options, req, res).run(needs, answer).catch(next);
    };
  const orJson = (path: string): string[] => [path, `${path}.json`];
  const home = serve(READ, (request) => request.redirect('/features'));

  return express
    .Router()
    .get('/assets/features.css', (_req, res) => {
      res.type('css').set('Cache-Control', 'no-store').send(stylesheet);
    })
    .get('/', (req, res, next) => (req.baseUrl ? home(req, res, next) : next()))
    .get(orJson('/features'), serve(READ, listFlags))
    .get('/features/:name', serve(READ, showFlag))
    .put('/features/:name', serve(WRITE, putFlag))
    .delete('/features/:name', serve(WRITE, resetFlag))
    .post('/features/:name/confirm', serve(WRITE, confirmChange))
    .post('/features/:name/save', serve(WRITE, saveChange))
    .post(orJson('/features/:name/link'), serve(EDIT, makeLink))
    .get(orJson('/who'), serve(READ, whoSeesThis))
    .get(orJson('/recentchanges'), serve(READ, listChanges))
    .get('/recentchanges.atom', serve(READ, sendFeed))
    .get(orJson('/export'), serve(READ, exportOverrides))
    .get('/import', serve(READ, showImport))
    .post(orJson('/import'), serve({ ...WRITE, bodyLimit: 16 * MIB }, importOverrides))
    .get(orJson('/reviews'), serve(READ, listReviews))
    .post(orJson('/reviews/:id/approve'), serve(EDIT, approve))
    .post(orJson('/reviews/:id/reject'), serve(EDIT, reject));
}
