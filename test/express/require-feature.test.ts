import express from 'express';
import { featureMiddleware, requireFeature } from 'express-features';
import request from 'supertest';
import { ADMIN, appWith, as, say, sendError } from '../support/apps';
import { withFlags } from '../support/flags';

const flags = { on: 'enabled', off: 'disabled', beta: 'admin', broken: 'broken' };
const newApp = () => appWith(withFlags(flags, { filters: { broken: () => JSON.parse('{') } }));
const pass = (_req, _res, next) => next();
const secret = () => express.Router().get('/', say('secret'));

/** What an admin and an anonymous visitor get: the text, or the status if it is not 200. */
async function bothSides(app, url = '/') {
  const responses = [await request(app).get(url).set(as(ADMIN)), await request(app).get(url)];
  return responses.map(({ status, text }) => (status === 200 ? text : status));
}

describe.each([
  ['as it is', (guard) => guard],
  ['with next wrapped', (guard) => (req, res, next) => guard(req, res, (...args) => next(...args))],
  [
    'called later, with a next that keeps its name',
    (guard) => (req, res, original) => {
      setImmediate(guard, req, res, function next(signal) {
        original(signal);
      });
    },
  ],
])('requireFeature, %s,', (_how, traced) => {
  const guard = (options) => traced(requireFeature('beta', options));

  it('falls through to the old page when the flag is off', async () => {
    const app = newApp().get('/', pass, guard(), say('new')).get('/', say('old'));
    expect(await bothSides(app)).toEqual(['new', 'old']);
  });

  it("leaves a hidden URL to the app's own 404", async () => {
    const app = newApp().use(
      '/shop',
      express.Router({ mergeParams: true }).get('/:id', guard(), say('new')),
    );
    app.use(say('not here'));
    expect(await bothSides(app, '/shop/1')).toEqual(['new', 'not here']);
  });

  it('falls through one guarded route after another', async () => {
    const shared = guard();
    const app = newApp().get('/', shared, say('new')).all('/', shared, say('newer'));
    expect(await bothSides(app.get('/', say('old')))).toEqual(['new', 'old']);
  });

  it('never runs a router behind it under use', async () => {
    expect(await bothSides(newApp().use('/beta', guard(), secret()), '/beta')).toEqual([
      'secret',
      404,
    ]);
  });

  it.each(['all', 'get'])(
    'guards the routes after it when it is alone in app.%s',
    async (method) => {
      const app = newApp();
      app[method](/^\/beta/, guard()).get('/beta/x', say('secret'));
      expect(await bothSides(app, '/beta/x')).toEqual(['secret', 404]);
    },
  );

  it('leaves just the router that it is in', async () => {
    const app = newApp().use(express.Router().use(guard(), secret()), say('outside'));
    expect(await bothSides(app)).toEqual(['secret', 'outside']);
  });

  it('stays closed under use after an earlier route has left req.route set', async () => {
    const app = newApp().all('/', pass, pass).use(guard(), secret());
    expect(await bothSides(app)).toEqual(['secret', 404]);
  });

  it('stays closed under use when that earlier route has the same guard', async () => {
    const plain = requireFeature('beta');
    const app = newApp().get('/', plain, pass).use(traced(plain), secret());
    expect(await bothSides(app)).toEqual(['secret', 404]);
  });

  it('stays closed in a router that is itself the handler of a route', async () => {
    const app = newApp().get('/', express.Router().use(guard(), secret())).use(say('outside'));
    expect(await bothSides(app)).toEqual(['secret', 'outside']);
  });

  it('runs a mounted router when on, and is as if absent when off', async () => {
    const app = newApp()
      .use('/beta', guard({ mount: secret() }))
      .use(say('next'));
    expect(await bothSides(app, '/beta')).toEqual(['secret', 'next']);
    expect(await bothSides(app, '/beta/missing')).toEqual(['next', 'next']);
    expect((await request(app).options('/beta')).headers.allow).toBeUndefined();
  });

  it("does not take a fallback's next() for permission", async () => {
    const onRoute = newApp()
      .get('/', guard({ otherwise: pass }), say('new'))
      .get('/', say('old'));
    expect(await bothSides(onRoute)).toEqual(['new', 'old']);
    const otherwise = (_req, _res, next) => next('route');
    expect(await bothSides(newApp().use(guard({ otherwise }), secret()))).toEqual(['secret', 404]);
  });
});

describe('requireFeature', () => {
  it.each([
    [['on', 'off'], {}, false],
    [['on', 'on'], { match: 'all' }, true],
    [['off', 'on'], { match: 'any' }, true],
    ['off', { not: true }, true],
    ['on', { not: true }, false],
    [['on', 'off'], { not: true }, true],
    [['on', 'off'], { not: true, match: 'any' }, false],
    ['unknown', {}, false],
    ['unknown', { not: true }, false],
    ['broken', { not: true }, false],
    [['on', 'unknown'], { match: 'any' }, false],
  ])('for %j with %j, opens: %p', async (names, options, isOpen) => {
    const app = newApp().get('/', requireFeature(names, options), say('in'));
    expect((await request(app).get('/')).status).toBe(isOpen ? 200 : 404);
  });

  it.each([
    [403, { status: 403 }],
    [{ redirect: '/soon' }, { status: 302, headers: { location: '/soon' } }],
    [say('soon'), { status: 200, text: 'soon' }],
    [async () => JSON.parse('{'), { status: 500 }],
  ])('answers with otherwise: %p', async (otherwise, expected) => {
    const app = newApp().get('/', requireFeature('off', { otherwise }), say('in'));
    const { status, headers, text } = await request(app.use(sendError)).get('/');
    expect({ status, headers, text }).toMatchObject(expected);
  });

  it('makes an error of a fallback that rejects with nothing', async () => {
    const otherwise = () => Promise.reject();
    const app = newApp().use(requireFeature('beta', { otherwise }), secret(), sendError);
    expect(await bothSides(app)).toEqual(['secret', 500]);
  });

  it('falls through after a validator has replaced req.params', async () => {
    const validate = (req, _res, next) => {
      req.params = { id: Number(req.params.id) };
      next();
    };
    const app = newApp().get('/:id', validate, requireFeature('beta'), say('new'));
    expect(await bothSides(app.get('/:id', say('old')), '/1')).toEqual(['new', 'old']);
  });

  it('works with the middleware on the route itself', async () => {
    const middleware = featureMiddleware(withFlags({ off: 'disabled' }));
    const app = express().get('/', middleware, requireFeature('off'), say('new'));
    expect((await request(app.get('/', say('old'))).get('/')).text).toBe('old');
  });

  it('leaves req.route readable, and the app in place after a mounted sub-app', async () => {
    const app = newApp().use(requireFeature('on', { mount: express().set('title', 'sub') }));
    app
      .set('title', 'main')
      .get('/:id', (req, res) => res.json([req.route.path, req.app.get('title')]));
    expect((await request(app).get('/1')).body).toEqual(['/:id', 'main']);
  });

  it.each([
    ['mount', (sub) => requireFeature('on', { mount: sub })],
    ['otherwise', (sub) => requireFeature('off', { otherwise: sub })],
  ])(
    "lets a sub-app given to %s inherit the app's settings, and keep its own",
    async (_, guard) => {
      const sub = express().set('own', 'sub');
      sub.get('/', (req, res) => res.json([req.ip, sub.get('title'), sub.get('own'), req.site]));
      const app = newApp().set('trust proxy', 1).set('title', 'main').set('own', 'main');
      app.use('/beta', guard(sub)).request.site = 'shop';
      const { body } = await request(app).get('/beta').set('X-Forwarded-For', '203.0.113.7');
      expect(body).toEqual(['203.0.113.7', 'main', 'sub', 'shop']);
    },
  );

  it('makes the 404 of a hidden URL private', async () => {
    const response = await request(newApp().get('/', requireFeature('beta'), say('in'))).get('/');
    expect([response.status, response.headers['cache-control']]).toEqual([404, 'private']);
  });

  it('says what to mount when there is no middleware', async () => {
    const app = express().get('/', requireFeature('on'), say('in')).use(sendError);
    expect((await request(app).get('/')).body).toEqual({
      code: 'MIDDLEWARE_MISSING',
      message: expect.stringContaining('app.use(featureMiddleware(features))'),
    });
  });

  it.each([
    [[[]], 'at least one'],
    [['x', { match: 'some' }], '"all" or "any"'],
    [['x', { otherwise: '/soon' }], '{ redirect }'],
    [['x', express.Router()], 'the options must be an object'],
  ])('refuses wrong arguments (%#)', (args, message) => {
    expect(() => requireFeature(...args)).toThrow(message);
  });
});
