import express from 'express';
import { featureMiddleware, requireFeature } from 'express-features';
import fc from 'fast-check';
import request from 'supertest';
import { say } from '../support/apps';
import { withFlags } from '../support/flags';

const RUNS = Number(process.env.RUNS ?? 300);
const URL = '/beta/x';
const EVERYTHING = /^\/beta\//;
const pass = (_req, _res, next) => next();
const flags = { beta: { filter: 'queryparam', name: 'on' }, other: 'enabled' };

/** What tracing and error-catching libraries do to a handler. */
const WRAPPERS = {
  plain: (handler) => handler,
  wrapped: (handler) => (req, res, next) => handler(req, res, next),
  traced: (handler) => (req, res, next) => handler(req, res, (signal) => next(signal)),
  deferred: (handler) => (req, res, next) => void setImmediate(handler, req, res, (e) => next(e)),
};

/** Each puts a hidden page behind `guard()`, after the handlers `before`. */
const MOUNTINGS = {
  route: (on, { guard, page, before, verb }) => on[verb](URL, ...before, guard(), page),
  'route, all': (on, { guard, surePage, before }) => on.all(URL, ...before, guard(), surePage),
  'route, wildcard': (on, { guard, surePage, before, verb }) =>
    on[verb](EVERYTHING, ...before, guard(), surePage),
  'route, per method': (on, { guard, page, before }) =>
    on
      .route(URL)
      .get(...before, guard(), page)
      .post(...before, guard(), page),
  'route, guard for all methods': (on, { guard, surePage, before, verb }) => {
    const route = on.route(URL).all(...before, guard());
    route[verb](surePage);
  },
  mount: (on, { guard, page, before, Router }) =>
    on.use(...before, guard({ mount: Router().all(URL, page) })),
};

/** These protect all that follows in their router, so an old page must be outside it. */
const GATES = {
  use: (on, { guard, page, before }) => on.use(...before, guard()).all(URL, page),
  'use, inline': (on, { guard, page, before }) => on.use('/beta', ...before, guard(), page),
  all: (on, { guard, page, before }) => on.all(EVERYTHING, ...before, guard()).all(URL, page),
  'one method': (on, { guard, page, before, verb }) =>
    on[verb](EVERYTHING, ...before, guard()).all(URL, page),
  'all, before middleware': (on, { guard, page, before }) =>
    on.all(URL, guard(), ...before, pass).all(URL, page),
  'one method, before middleware': (on, { guard, page, before, verb }) =>
    on[verb](EVERYTHING, guard(), ...before, pass).all(URL, page),
  'per method': (on, { guard, page, before }) => {
    on.route(EVERYTHING)
      .get(...before, guard())
      .post(...before, guard());
    on.all(URL, page);
  },
  'beside a route for another method': (on, { guard, page, verb }) => {
    const route = on.route(EVERYTHING)[verb](guard());
    route.put(page);
    on.all(URL, page);
  },
  'for all methods, beside a route for another': (on, { guard, page }) => {
    on.route(EVERYTHING).all(guard()).put(page);
    on.all(URL, page);
  },
  'before an error handler': (on, { guard, page }) =>
    on.all(EVERYTHING, guard(), (error, _req, _res, next) => next(error)).all(URL, page),
  'before another guard': (on, { guard, page }) =>
    on.all(EVERYTHING, guard(), requireFeature('other')).all(URL, page),
};

const NESTINGS = {
  use: (outer, inner) => outer.use(inner),
  route: (outer, inner) => outer.all(EVERYTHING, inner, pass),
};

const BEFORE = {
  middleware: () => pass,
  validator: () => (req, _res, next) => next(void (req.params = { ...req.params })),
  'router with a route': (Router) => Router().all(/./, pass),
};

const keyOf = (...tables) => fc.constantFrom(...tables.flatMap(Object.keys));
const layout = fc.record({
  mounting: keyOf(MOUNTINGS, GATES),
  wrapper: keyOf(WRAPPERS),
  method: fc.constantFrom('get', 'head', 'post'),
  before: fc.array(keyOf(BEFORE), { maxLength: 2 }),
  nesting: fc.array(keyOf(NESTINGS), { maxLength: 2 }),
  hasEarlierRoute: fc.boolean(),
  sharesGuard: fc.boolean(),
});

function build(framework, features, { mounting, wrapper, method, nesting, ...more }) {
  const ran = [];
  const wrap = WRAPPERS[wrapper];
  const answer = (name) => wrap((_req, res) => res.json(ran.push(name)));
  const shared = requireFeature('beta');
  const parts = {
    Router: framework.Router,
    verb: method === 'head' ? 'get' : method,
    guard: (options) =>
      wrap(more.sharesGuard && !options ? shared : requireFeature('beta', options)),
    page: answer('hidden'),
    surePage: (_req, res) => res.json(ran.push('hidden')),
    before: more.before.map((name) => wrap(BEFORE[name](framework.Router))),
  };
  const app = framework().use(featureMiddleware(features));
  const innermost = nesting.reduce((outer, how) => {
    const inner = framework.Router();
    NESTINGS[how](outer, inner);
    return inner;
  }, app);
  if (more.hasEarlierRoute) innermost.all(EVERYTHING, pass, pass);
  (MOUNTINGS[mounting] ?? GATES[mounting])(innermost, parts);
  (mounting in GATES ? app : innermost).all(URL, answer('old'));
  return { app, ran };
}

function isolated(load) {
  let result;
  jest.isolateModules(() => (result = load()));
  return result;
}

const withAsyncErrors = () =>
  isolated(() => jest.requireActual('express-async-errors') && jest.requireActual('express4'));

describe.each([
  ['Express', () => express],
  ['Express 4 with express-async-errors', withAsyncErrors],
])('a guard in %s', (_name, load) => {
  it('never runs what is behind it while closed, and leaves an old page answering', async () => {
    const [framework, features] = [load(), withFlags(flags)];
    const property = fc.asyncProperty(layout, async (given) => {
      const { app, ran } = build(framework, features, given);
      await request(app)[given.method](URL);
      const isWholeAppGated = given.mounting in GATES && given.nesting.length === 0;
      expect(ran.splice(0)).toEqual(isWholeAppGated ? [] : ['old']);
      await request(app)[given.method](`${URL}?on`);
      expect(ran).toEqual(['hidden']);
    });
    await fc.assert(property, { seed: 9, numRuns: RUNS });
  }, 600_000);
});

describe('a guard', () => {
  it("leaves a URL's other methods to their own routes", async () => {
    const app = express().use(featureMiddleware(withFlags(flags)));
    app.route('/form').all(requireFeature('beta')).get(say('new'));
    await request(app.post('/form', say('saved')))
      .post('/form')
      .expect('saved');
  });

  it('finds the old page when this package is loaded again and Express is not', async () => {
    for (let load = 0; load < 2; load++) {
      const again = isolated(() => jest.requireActual('express-features'));
      const app = express()
        .use(again.featureMiddleware(again.createFeatures({ config: { features: flags } })))
        .get('/', WRAPPERS.traced(again.requireFeature('beta')), say('new'))
        .get('/', say('old'));
      await request(app).get('/').expect('old');
    }
  });

  it("finds the old page when the app's first guard is made during a request", async () => {
    const [framework, ours] = ['express', 'express-features'].map((name) =>
      isolated(() => jest.requireActual(name)),
    );
    const app = framework()
      .use(ours.featureMiddleware(ours.createFeatures({ config: { features: flags } })))
      .get('/', (req, res, next) => ours.requireFeature('beta')(req, res, next), say('new'))
      .get('/', say('old'));
    await request(app).get('/').expect('old');
  });

  it('works in a router from another copy of Express, from the first request', async () => {
    const [first, second] = [1, 2].map(() => isolated(() => jest.requireActual('express')));
    const gated = first.Router().use(WRAPPERS.traced(requireFeature('beta')), say('new'));
    const routed = second.Router().get('/b', requireFeature('beta'), say('new'));
    const app = express()
      .use(featureMiddleware(withFlags(flags)))
      .get('/a', gated, say('old'))
      .use(routed.get('/b', say('old')));
    for (const url of ['/a', '/b', '/b']) await request(app).get(url).expect('old');
  });
});
