import express from 'express';
import { requireFeature } from 'express-features';
import request from 'supertest';
import { ADMIN, appWith, as, say } from '../support/apps';
import { tempFolder, withFlags } from '../support/flags';

const isExpress4 = 'del' in express.application;
const BETA = isExpress4 ? '/beta/*' : '/beta/*path';
const guard = (options) => requireFeature('beta', options);
const newApp = () => appWith(withFlags({ beta: 'admin', on: 'enabled' }));
const pass = (_req, _res, next) => next();
const requireLogin = (req, res, next) => (req.user ? next() : res.sendStatus(401));
/** A page that could as well be middleware. */
const unsure = (text) => (_req, res, next) => (res.headersSent ? next() : res.send(text));

/** What an admin, another user and a signed-out visitor get. Only the admin has the flag. */
async function answers(app, method = 'get') {
  const found = [];
  for (const headers of [as(ADMIN), as({ id: 2 }), {}]) {
    const { status, text } = await request(app)[method]('/beta/report').set(headers);
    found.push(status === 200 ? text : status);
  }
  return found;
}

describe('a closed guard before middleware', () => {
  it.each([
    ['all', BETA],
    ['all', '/beta/report'],
    ['get', BETA],
    ['get', /^\/beta/],
    ['get', ['/other', BETA]],
  ])('in %s(%p) protects the routes that follow', async (method, path) => {
    const fill = (on) => on[method](path, guard(), requireLogin).get('/beta/report', say('report'));
    for (const app of [fill(newApp()), newApp().use(fill(express.Router()))])
      expect(await answers(app)).toEqual(['report', 404, 404]);
  });

  it('takes a handler with no parameters for middleware', async () => {
    const app = newApp().all(BETA, guard(), (...args) => requireLogin(...args));
    expect(await answers(app.get('/beta/report', say('report')))).toEqual(['report', 404, 404]);
  });

  it('does not skip the sign-in of a method whose page is in a later route', async () => {
    const app = newApp();
    app.route('/beta/report').all(guard(), requireLogin).get(say('form'));
    app.post('/beta/report', say('saved'));
    expect(await answers(app, 'post')).toEqual(['saved', 404, 404]);
  });

  it('stays closed when its fallback calls next', async () => {
    const app = newApp().all(BETA, guard({ otherwise: pass }), requireLogin);
    expect(await answers(app.get('/beta/report', say('report')))).toEqual(['report', 404, 404]);
  });

  it.each(['all', 'get'])('in %s moves on if a page is behind it too', async (method) => {
    const app = newApp()[method](BETA, guard(), requireLogin, say('new'));
    expect(await answers(app.get('/beta/report', say('old')))).toEqual(['new', 'old', 'old']);
  });
});

describe('a later route with the same wildcard', () => {
  const twins = (between = () => {}, on = newApp()) => {
    between(on.get(BETA, guard(), unsure('new')));
    return on.get(BETA, say('old'));
  };
  const report = () => express.Router().get('/beta/report', say('report'));
  const hidden = (router) => (req, res, next) => router(req, res, next);

  it.each([
    ['the app', () => twins()],
    ['a router', () => newApp().use(twins(undefined, express.Router()))],
    ['a wrapped router', () => newApp().use(hidden(twins(undefined, express.Router())))],
    ['a sub-app', () => newApp().use(twins(undefined, express()))],
  ])('answers in %s', async (_where, make) => {
    expect(await answers(make())).toEqual(['new', 'old', 'old']);
  });

  it.each([
    ['a page', (app) => app.get('/beta/report', say('report'))],
    ['a router', (app) => app.use(report())],
    ['a wrapped router', (app) => app.use(hidden(report()))],
    ['files', (app) => app.use('/beta', express.static(tempFolder({ report: 'report' })))],
  ])('answers in place of %s on the way', async (_what, between) => {
    expect(await answers(twins(between))).toEqual(['new', 'old', 'old']);
  });

  it('keeps the middleware on the way, also under mount', async () => {
    const signIn = (on) => on.use(requireLogin);
    const mounted = newApp().use(requireFeature('on', { mount: twins(signIn, express.Router()) }));
    for (const app of [twins(signIn), mounted])
      expect(await answers(app)).toEqual(['new', 'old', 401]);
  });

  it.each([
    ['a route', (app) => app.all(/./, requireLogin)],
    ["a router's route", (app) => app.use(express.Router().all(/./, requireLogin))],
    ['a path', (app) => app.use('/beta', requireLogin)],
  ])('is not reached past a sign-in check on %s, which could be a page', async (_, between) => {
    expect(await answers(twins(between))).toEqual(['new', 404, 404]);
  });

  it.each([
    ['a route', (app) => app.get('/beta/report', say('report'))],
    ['middleware', (app) => app.use(say('report'))],
  ])('does not let the request go on to %s', async (_what, addReport) => {
    const app = addReport(newApp().get(BETA, guard(), requireLogin).get(BETA, pass));
    expect(await answers(app)).toEqual(['report', 404, 404]);
  });

  it('does not count if it is for another method', async () => {
    const app = newApp().get(BETA, guard(), requireLogin).use(say('report')).post(BETA, say('x'));
    expect(await answers(app)).toEqual(['report', 404, 404]);
  });

  it('leaves the routes outside its router alone', async () => {
    const router = express.Router().get(BETA, guard(), unsure('new')).get(BETA, pass);
    const app = newApp().use(router).get('/beta/report', say('outside'));
    expect(await answers(app)).toEqual(['new', 'outside', 'outside']);
  });

  it.each([
    ['in all', (app) => app.all(BETA, guard(), requireLogin)],
    ['last in its route', (app) => app.get(BETA, guard())],
  ])('is protected by a guard that is %s', async (_where, addGuard) => {
    expect(await answers(addGuard(newApp()).get(BETA, say('page')))).toEqual(['page', 404, 404]);
  });
});
