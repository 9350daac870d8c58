// The bugs that releases have, as browsers meet them.
import express from 'express';
import { ConflictError, requireFeature } from 'express-features';
import { as } from '../support/apps';
import { advance } from '../support/clock';
import { eventually } from '../support/flags';
import { alsoAskFor, browser, fail, GOAL, saying, shop, shopAt, thank } from './shop';
import { HOUR, inside, outside, site, SLOW_MS } from './site';

const refuse = (_req, res) => res.sendStatus(422);
const redirectingErrors = (app) =>
  // eslint-disable-next-line @typescript-eslint/no-unused-vars
  app.use((_error, _req, res, _next) => res.redirect(303, '/'));

const toItself = (req, res) => res.redirect(req.originalUrl);
const byWayOfAnother = {
  page: (_req, res) => res.redirect('/login'),
  setUp: (app) => app.get('/login', (_req, res) => res.redirect('/checkout')),
};

describe('a rollout is taken back', () => {
  it('when the request after the read fails, and says where', async () => {
    const { customers, reaches } = await shopAt(25, { pay: fail });
    await customers(56);
    await reaches({
      state: 'rolled-back',
      outside: 0,
      routes: ['/pay'],
      ...saying(/^(\d+) of the \1 people who hit an error had “New checkout”, all on POST \/pay\./),
    });
  });

  it("when the app's error handler redirects", async () => {
    const { customers, reaches } = await shopAt(25, { page: fail, setUp: redirectingErrors });
    await customers(56);
    await reaches({ state: 'rolled-back', routes: ['/checkout'] });
  });

  it('when its form comes back with 200, and nobody reaches the goal', async () => {
    const pay = (_req, res) => res.send('The form again.');
    const { customers, reaches } = await shopAt(25, { pay }, { goal: GOAL });
    await customers(56);
    await reaches({
      state: 'rolled-back',
      goal: GOAL,
      ...saying(
        /^Nobody with “New checkout” has reached \/orders\/:id\/thanks, where \d+ would have/,
      ),
    });
  });

  it.each([
    ['posts to a 404', { action: '/payment' }, /POST \/payment \(which reached no route\)/],
    ['posts to a route that is gone', { pay: (_req, res) => res.sendStatus(410) }, /POST \/pay/],
    ['redirects to itself', { page: toItself }, /all on GET \/checkout/],
    ['redirects to itself by way of another page', byWayOfAnother, /GET \/(checkout|login)/],
  ])('when its form %s', async (_what, options, reason) => {
    const { customers, reaches } = await shopAt(25, options);
    await customers(56);
    await reaches({ state: 'rolled-back', ...saying(reason) });
  });

  it('when a route that only it leads to fails', async () => {
    const { customers, reaches } = await shopAt(25, { action: '/v2/pay', pay: fail });
    await customers(56);
    await reaches({ state: 'rolled-back', routes: ['/v2/pay'] });
  });

  it.each([
    ['supplies its own id', { visitorId: (req) => req.get('X-Forwarded-For') }],
    ['sets its own cache headers', { cacheHeaders: false }],
  ])('with no cookie of its own, in an app that %s', async (_what, middleware) => {
    const { customers, reaches, url } = await shopAt(25, { pay: fail, middleware });
    const { headers } = await browser(999).open(`${url}/checkout`);
    expect(headers['set-cookie']).toBeUndefined();
    await customers(56);
    await reaches({ state: 'rolled-back' });
  });

  it('on the same six failures when a few visitors without it came first', async () => {
    const { monitor, visit, reaches, passTime } = await site();
    await monitor.startRollout('checkout', { steps: [5, 100], every: 30 });
    await visit(outside(5, 8));
    // Long enough for the monitor to weigh them, and to find the route shared so far.
    await passTime(2000);
    await visit(inside(5, 6), 'status=500');
    await reaches({ state: 'rolled-back', inside: 6 });
  });

  it.each([
    ['a guard', (app) => requireFeature('look', { mount: app })],
    ['a router', (app) => express.Router().use(app)],
  ])("in a sub-app that %s mounts, without the app's trust in its proxy", async (_what, mount) => {
    const subApp = express().get('/pay', (req, res) =>
      res.sendStatus(req.features.has('checkout') ? 500 : 200),
    );
    const it = await site({ setUp: (app) => app.use('/shop', mount(subApp)) });
    await it.monitor.startRollout('checkout', { steps: [5, 100] });
    await it.visit(outside(5, 10));
    await it.visit([...outside(5, 60), ...inside(5, 6)], '', { path: '/shop/pay' });
    await it.reaches({ state: 'rolled-back', inside: 6, routes: ['/shop/pay'] });
  });

  it('and reported as a problem, only if nobody listens', async () => {
    for (const isHeard of [false, true]) {
      const { customers, reaches, features } = await shopAt(25, { pay: fail, isHeard });
      await customers(56);
      await reaches({ state: 'rolled-back' });
      const halted = { code: 'ROLLOUT_HALTED', message: expect.stringContaining('POST /pay') };
      await eventually(() => expect(features.problems).toMatchObject(isHeard ? [] : [halted]));
    }
  });
});

describe('a rollout pauses', () => {
  const slowly = (req, res) => (advance(SLOW_MS), thank(req, res));
  const withStatus = (_req, _res, next) => next(Object.assign(new Error('No.'), { status: 400 }));

  it.each([
    ['is slow', { pay: slowly }, /had a slow or unfinished response/],
    ['is always refused', { pay: refuse }, /refused had “New checkout”, all on POST \/pay\./],
    [
      'throws an error with a status of 400',
      { pay: withStatus, setUp: redirectingErrors },
      /refused/,
    ],
    [
      'is new, and lets nobody through',
      { action: '/v2/pay', pay: refuse },
      /all on POST \/v2\/pay/,
    ],
  ])('when its form %s', async (_what, options, reason) => {
    const { customers, reaches } = await shopAt(25, options);
    await customers(56);
    await reaches({ state: 'paused', ...saying(reason) });
  });

  it("when its page's script calls a route that is not there", async () => {
    const it = await shopAt(25);
    await alsoAskFor(it, '/api/cart', { headers: { Accept: 'application/json' } });
    await it.reaches({ state: 'paused' });
  });

  it('by hand, and then neither widens nor stops guarding', async () => {
    let pay = thank;
    const it = await shopAt(25, { pay: (req, res) => pay(req, res) }, { visitors: 1 });
    await it.customers(20);
    expect(await it.monitor.pauseRollout('checkout', { author: 'ann' })).toMatchObject({
      state: 'paused',
      reason: 'ann asked for this.',
    });
    await it.passTime(HOUR);
    pay = fail;
    await it.customers(56);
    await it.reaches({ state: 'rolled-back', percentage: 25 });
  });
});

describe('a harmless flag is done', () => {
  it.each([
    ['a missing image', '/logo.png', 'image/*'],
    ['a missing script', '/app.js', '*/*'],
  ])('in spite of %s', async (_what, path, accept) => {
    const it = await shopAt(50);
    await alsoAskFor(it, path, { headers: { Accept: accept } });
    advance(HOUR);
    await it.reaches({ state: 'done' });
  });

  it('though a new form refuses many, as long as some get through', async () => {
    let sent = 0;
    const pay = (req, res) => (sent++ % 3 === 2 ? thank : refuse)(req, res);
    const { customers, reaches } = await shopAt(50, { action: '/v2/pay', pay });
    await customers(100);
    advance(HOUR);
    await reaches({ state: 'done' });
  });

  it('though its form is stricter, if people still reach the goal', async () => {
    const it = await shopAt(50, { pay: refuse }, { goal: GOAL });
    await it.customers(100, { next: (open) => open(`${it.url}/pay`, 'POST') });
    advance(HOUR);
    await it.reaches({ state: 'done' });
  });
});

describe('who counts', () => {
  it('is remembered in a private cookie, only while a rollout runs', async () => {
    const { url, monitor, features } = await shop();
    await features.set('checkout', { filter: 'percentage', percentage: 1 });
    const { open, cookies } = browser(1);
    await open(`${url}/checkout`);
    expect(Object.keys(cookies)).toEqual(['features_visitor']);
    await monitor.startRollout('checkout');
    expect((await open(url)).headers['set-cookie']).toBeUndefined();
    const { headers } = await open(`${url}/checkout`);
    expect([...headers['set-cookie'], headers['cache-control']]).toEqual([
      expect.stringMatching(/^features_seen=[^;]{1,40};.*HttpOnly/),
      'private',
    ]);
    expect((await open(`${url}/checkout`)).headers['set-cookie']).toBeUndefined();
  });

  it('leaves out those who never met the flag, and a cookie that was altered', async () => {
    const { url, reaches } = await shopAt(50, { setUp: (app) => app.get('/broken', fail) });
    for (let number = 0; number < 30; number++) {
      const { open, cookies } = browser(number);
      if (number < 20) await open(`${url}/checkout`);
      if (number >= 3 && number < 20)
        cookies.features_seen = `${cookies.features_seen.slice(0, -4)}AAAA`;
      await open(`${url}/broken`);
    }
    await reaches(saying(/\. 3 of the 3 people who hit an error/));
  });

  it('is not an uptime check, which moves nothing and raises no alarm', async () => {
    const { url, features, passTime, isAt } = await shopAt(50);
    for (let check = 0; check < 200; check++)
      await browser(1, { cookies: {} }).open(`${url}/checkout`);
    await passTime(10 * HOUR);
    await isAt({ state: 'running', percentage: 50 });
    expect(features.problems).toEqual([]);
  });
});

describe('when people sign in or out on the way', () => {
  /** `/home` reads the flag again. `journey` is one browser's, and can open pages as its account. */
  async function tryWith(journey, { home, settings } = {}) {
    const setUp = (app) =>
      app.get('/home', (req, res) =>
        res.sendStatus(home?.(req, req.features.has('checkout')) ?? 200),
      );
    const it = await shopAt(25, { setUp }, settings);
    for (let number = 0; number < 100; number++) {
      const { open, cookies } = browser(number);
      const signedIn = browser(number, { cookies, headers: as({ id: number + 1 }) }).open;
      const isNew = async (go) => (await go(`${it.url}/checkout`)).text === '/pay?new';
      await journey({ open, signedIn, isNew, home: `${it.url}/home` });
    }
    advance(HOUR);
    return it;
  }
  const failsIfTold = (req) => ('broken' in req.query ? 500 : 200);

  it('takes back a sign-in that breaks the next page', async () => {
    const journey = async ({ open, signedIn, isNew, home }) =>
      signedIn(home + ((await isNew(open)) ? '?broken' : ''));
    await (await tryWith(journey, { home: failsIfTold })).reaches({ state: 'rolled-back' });
  });

  it('takes back a page that is broken for accounts, after an anonymous read', async () => {
    const journey = async ({ open, signedIn, isNew, home }) => (await isNew(open), signedIn(home));
    const it = await tryWith(journey, { home: (_req, isOn) => (isOn ? 500 : 200) });
    await it.reaches({ state: 'rolled-back' });
  });

  it('takes back a page that signs people out', async () => {
    const journey = async ({ open, signedIn, isNew, home }) =>
      (await isNew(signedIn)) ? open(`${home}?broken`) : signedIn(home);
    const it = await tryWith(journey, { home: failsIfTold, settings: { of: 'loggedin' } });
    await it.reaches({ state: 'rolled-back' });
  });

  it('lets through a checkout that opens an account', async () => {
    const journey = async ({ open, signedIn, isNew, home }) =>
      ((await isNew(open)) ? signedIn : open)(home);
    const it = await tryWith(journey, { settings: { goal: '/home' } });
    await it.reaches({ state: 'done' });
  });
});

it('refuses a second start with a ConflictError, and a goal that is no route pattern', async () => {
  const { monitor } = await shop();
  for (const goal of ['thanks', [], /thanks/])
    await expect(monitor.startRollout('checkout', { goal })).rejects.toThrow('"goal" must be');
  await monitor.startRollout('checkout');
  const error = await monitor.startRollout('checkout').catch((thrown) => thrown);
  expect([error instanceof ConflictError, error.revision]).toEqual([true, 1]);
});
