import express from 'express';
import { featureContext, featureMiddleware } from 'express-features';
import session from 'express-session';
import { Passport } from 'passport';
import { Strategy } from 'passport-local';
import request from 'supertest';
import { ADMIN, appWith, as, cookiesOf, listen, sendError, sendFlags } from '../support/apps';
import { logInFromHeader } from '../support/apps';
import { codesOf, withFlags } from '../support/flags';

const flags = { all: 'enabled', member: 'loggedin', lists: 'admin' };
const sessions = () => session({ secret: 's', resave: false, saveUninitialized: false });

describe('featureMiddleware', () => {
  it('runs on the Express that this project is meant to test', () => {
    const isVersion4 = 'del' in express();
    expect(isVersion4).toBe(globalThis.EXPRESS_VERSION === 4);
  });

  it('gives req.features and res.locals.features the same answers', async () => {
    const app = appWith(withFlags(flags)).get('/', (req, res) => {
      req.features.add('extra');
      res.json([req.features, res.locals.features, res.locals.features.has('lists')]);
    });
    const { body } = await request(app)
      .get('/')
      .set(as({ id: 2 }));
    expect(body).toEqual([['all', 'member', 'extra'], ['all', 'member', 'extra'], false]);
  });

  it.each([
    [{ user: ADMIN }, ['all', 'member', 'lists']],
    [{ userId: 0 }, ['all', 'member']],
    [{ userId: null }, ['all']],
  ])('finds the user in a session of %j, though mounted before it', async (data, expected) => {
    const app = express().use(featureMiddleware(withFlags(flags)), sessions());
    app.post('/', (req, res) => res.json(Object.assign(req.session, data)));
    const agent = request.agent(app.get('/', sendFlags));
    await agent.post('/');
    expect((await agent.get('/')).body).toEqual(expected);
  });

  it("sees Passport's user, though mounted before it, and at once after a login", async () => {
    const passport = new Passport().use(
      new Strategy((_name, _password, done) => done(null, ADMIN)),
    );
    passport.serializeUser((user, done) => done(null, user.id));
    passport.deserializeUser((_id, done) => setImmediate(done, null, ADMIN));
    const app = express().use(featureMiddleware(withFlags(flags)), sessions(), passport.session());
    const readFirst = (req, _res, next) => (req.features.has('lists') ? next('route') : next());
    app.post('/', express.json(), readFirst, passport.authenticate('local'), (req, res) => {
      res.json(req.features.has('lists'));
    });
    const agent = request.agent(app.get('/', sendFlags));
    const login = await agent.post('/').send({ username: 'ann', password: 'p' });
    expect(login.body).toBe(true);
    expect((await agent.get('/')).body).toEqual(['all', 'member', 'lists']);
  });

  it('keeps the first set when mounted again with no options', async () => {
    const features = withFlags(flags);
    const shop = express().use(featureMiddleware(features)).get('/', sendFlags);
    const app = appWith(features, { user: () => ADMIN }).use(shop);
    expect((await request(app).get('/')).body).toContain('lists');
  });

  it('answers each request afresh when the app gives them one res.locals', async () => {
    const shared = {};
    const app = express().use(
      (_req, res, next) => next(void (res.locals = shared)),
      logInFromHeader,
    );
    app.use(featureMiddleware(withFlags(flags)), sendFlags);
    await request(app).get('/').set(as(ADMIN)).expect(['all', 'member', 'lists']);
    await request(app).get('/').expect(['all']);
  });

  it("hands an app's filter the user, attributes, address and request", async () => {
    const seen = jest.fn(({ user, attributes, ip, request }) => {
      return user.id === 7 && attributes.path === '/' && ip.endsWith('127.0.0.1') && !!request.res;
    });
    const app = appWith(withFlags({ x: 'seen' }, { filters: { seen } }), {
      user: () => ({ id: 7 }),
      attributes: (req) => ({ path: req.path }),
    });
    expect((await request(app.get('/', sendFlags)).get('/')).body).toEqual(['x']);
  });

  it.each([
    ['throws', () => JSON.parse('{')],
    ['is async', async () => ADMIN],
  ])('turns off what needs the user when the callback %s', async (_how, user) => {
    const features = withFlags({ ...flags, guest: { filter: 'not', of: 'loggedin' } });
    const response = await request(appWith(features, { user }).get('/', sendFlags)).get('/');
    expect(response.body).toEqual(['all']);
    expect(features.problems.map(({ flag }) => flag)).toEqual(['member', 'lists', 'guest']);
  });

  it.each(['simple', 'extended', false, () => ({ debug: 'true' })])(
    'reads the URL alike with the query parser %p',
    async (parser) => {
      const features = withFlags({
        debug: { filter: 'queryparam', name: 'debug', value: true },
        nested: { filter: 'queryparam', name: 'a[b]', value: 'é x' },
      });
      const app = express().set('query parser', parser).use(featureMiddleware(features));
      const flagsAt = async (url) => (await request(app.get('/', sendFlags)).get(url)).body;
      expect(await flagsAt('/?debug=no&debug=true&a[b]=%C3%A9+x')).toEqual(['debug', 'nested']);
      expect(await flagsAt('/?debug[]=true&bad=%E0%A4%A')).toEqual([]);
    },
  );

  it.each([
    [[], 'needs the object that createFeatures() returns'],
    [[{ secrets: 'a' }], 'Did you mean "secret"?'],
    [[{ secret: ['hunter2', ''] }], /"secret" must be .* not this object\.$/],
    [[{ cookie: { sameSite: 'loose' } }], '"sameSite" must be'],
  ])('refuses the options %j', (options, message) => {
    const features = options.length ? withFlags({}) : {};
    expect(() => featureMiddleware(features, ...options)).toThrow(message);
  });
});

describe('the visitor cookie', () => {
  const variants = Array.from({ length: 1000 }, (_, index) => `v${index}`);
  const split = (options) =>
    appWith(withFlags({ split: { filter: 'on', variants }, lists: 'admin' }), options)
      .get('/', (req, res) => res.json(req.features.variant('split')))
      .get('/lists', (req, res) => res.json(req.features.has('lists')));

  it('keeps one answer from the first response on', async () => {
    const agent = request.agent(await listen(split()));
    const first = await agent.get('/');
    expect(first.headers['set-cookie']).toEqual([
      expect.stringMatching(/^features_visitor=[\w-]{36}; .*Path=\/;.*HttpOnly; SameSite=Lax$/),
    ]);
    for (let visit = 0; visit < 19; visit++) {
      const again = await agent.get('/');
      expect([again.body, cookiesOf(again)]).toEqual([first.body, []]);
    }
  });

  it('is set only when a rule needs it', async () => {
    expect(cookiesOf(await request(split()).get('/lists'))).toEqual([]);
    expect(cookiesOf(await request(split()).get('/').set(as(ADMIN)))).toEqual([]);
  });

  it.each([false, () => undefined, () => 'consented'])(
    'gives way to visitorId: %p',
    async (visitorId) => {
      const response = await request(split({ visitorId })).get('/');
      expect(cookiesOf(response)).toEqual([]);
      expect(response.body === 'v0').toBe(!(visitorId && visitorId()));
    },
  );

  it.each(['j:{"a":1}', '%E0%A4%A', 'x'.repeat(5000), ''])(
    'replaces a bad value (%#)',
    async (value) => {
      const response = await request(split()).get('/').set('Cookie', `features_visitor=${value}`);
      expect([response.status, cookiesOf(response).length]).toEqual([200, 1]);
    },
  );

  it('is Secure over HTTPS, and takes the cookie options', async () => {
    const app = split({ cookie: { domain: 'example.org', sameSite: 'strict' } });
    const response = await request(app.set('trust proxy', true))
      .get('/')
      .set('X-Forwarded-Proto', 'https');
    expect(response.headers['set-cookie'][0]).toMatch(
      /Domain=example.org.*Secure; SameSite=Strict/,
    );
  });
});

describe('featureContext', () => {
  function gatedApp(...middleware) {
    const features = withFlags(flags);
    const lists = features.gate('lists', () => true, { otherwise: () => false });
    const waiting = [];
    const app = appWith(features).post('/', ...middleware, express.json(), async (req, res) => {
      // The last request of a crowd wakes them all.
      await new Promise((resolve) => {
        if (waiting.push(resolve) >= (req.body.crowd ?? 1)) waiting.forEach((wake) => wake());
      });
      res.json(lists());
    });
    return { app, features };
  }

  it('lets gated functions see their own request', async () => {
    const url = await listen(gatedApp(featureContext()).app);
    const isAdmin = Array.from({ length: 50 }, (_, index) => index % 2 === 0);
    const responses = await Promise.all(
      isAdmin.map((admin) =>
        request(url).post('/').set(as({ admin })).send({ crowd: isAdmin.length }),
      ),
    );
    expect(responses.map(({ body }) => body)).toEqual(isAdmin);
  });

  it('is the only thing that does', async () => {
    const { app, features } = gatedApp();
    expect((await request(app).post('/').set(as(ADMIN)).send({})).body).toBe(false);
    expect(codesOf(features)).toEqual(['NO_CONTEXT']);
  });

  it('says so when it is mounted without being called', async () => {
    const { body } = await request(express().use(featureContext, sendError)).get('/');
    expect(body.message).toContain('Write featureContext()');
  });

  it('says what to mount before it', async () => {
    const { body } = await request(express().use(featureContext(), sendError)).get('/');
    expect(body.message).toContain('featureMiddleware(features)');
  });
});
