// What surrounds the flagged page in a real app: earlier middleware, files, and other routes.
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { advance } from '../support/clock';
import { alsoAskFor, browser, fail, GOAL, saying, SCRIPT, shopAt } from './shop';
import { HOUR } from './site';

const forNewForm = (handler) => (req, res, next) =>
  'new' in req.query ? handler(req, res, next) : next();

describe('middleware that runs before the monitor', () => {
  const answeringErrors = (app) =>
    // eslint-disable-next-line @typescript-eslint/no-unused-vars
    app.use((_error, _req, res, _next) => res.send('Sorry.'));

  it.each([
    ['throws', fail, undefined, 'rolled-back'],
    ['throws, and the error page answers 200', fail, answeringErrors, 'rolled-back'],
    ['refuses the form', (_req, res) => res.sendStatus(403), undefined, 'paused'],
  ])('stops a rollout when it %s', async (_what, handler, setUp, state) => {
    const it = await shopAt(25, { before: forNewForm(handler), setUp });
    await it.customers(56);
    await it.reaches({ state, ...saying(/POST \/pay \(which reached no route\)/) });
  });

  it('pauses one when it hangs', async () => {
    const it = await shopAt(50, { before: forNewForm(() => {}) });
    await alsoAskFor(it, '/pay?new', { method: 'POST', waits: false });
    await it.reaches({ state: 'paused', percentage: 50 });
  });

  it('does not stop one when it fails on both sides alike', async () => {
    let sent = 0;
    const before = (req, _res, next) => (req.method === 'POST' && sent++ % 5 === 0 ? fail : next)();
    const it = await shopAt(50, { before });
    await it.customers(100);
    await it.reaches(saying(/ of the 20 people who hit an error/));
    advance(HOUR);
    await it.reaches({ state: 'done' });
  });
});

describe('a response that does not finish', () => {
  const setUp = (app) => app.use('/extra', (_req, res) => res.write('.', () => res.destroy()));

  it.each([
    ['a video', { 'Sec-Fetch-Dest': 'video', Range: 'bytes=0-' }, 'done'],
    ['an image', { 'Sec-Fetch-Dest': 'image' }, 'done'],
    ['an event stream', { 'Sec-Fetch-Dest': 'empty', Accept: 'text/event-stream' }, 'done'],
    ['a page', { 'Sec-Fetch-Dest': 'document' }, 'paused'],
    ["a script's data", { 'Sec-Fetch-Dest': 'empty' }, 'paused'],
  ])('is judged as %s', async (_what, headers, state) => {
    const it = await shopAt(50, { setUp });
    await alsoAskFor(it, '/extra', { headers });
    advance(HOUR);
    await it.reaches({ state });
  });
});

it.each([
  ["a script's call", { method: 'POST', headers: { 'Sec-Fetch-Dest': 'empty' } }],
  ['an image', { headers: { 'Sec-Fetch-Dest': 'image' } }],
])('takes a rollout back when the source of %s fails', async (_what, request) => {
  const send = (_req, res) => pipeline(createReadStream(`${__dirname}/missing`), res, () => {});
  const it = await shopAt(50, { setUp: (app) => app.all('/extra', send) });
  await alsoAskFor(it, '/extra', request);
  await it.reaches({ state: 'rolled-back', routes: ['/extra'] });
});

describe('redirects to a new URL each time', () => {
  it.each([
    [
      'a page, without end',
      'document',
      Infinity,
      { state: 'rolled-back', ...saying(/all on GET \/hop/) },
    ],
    ['a page, 6 times', 'document', 6, { state: 'done' }],
    ['an image, 15 times', 'image', 15, { state: 'done' }],
  ])('are judged for %s', async (_what, destination, hops, ending) => {
    const hop = ({ params: { n } }, res) =>
      n < hops ? res.redirect(`/hop/${Number(n) + 1}`) : res.send('Fine.');
    const it = await shopAt(50, { setUp: (app) => app.get('/hop/:n', hop) });
    const headers = { 'Sec-Fetch-Dest': destination };
    await alsoAskFor(it, '/hop/0', { headers });
    advance(HOUR);
    await it.reaches(ending);
  });
});

it("sees a script's misspelt URL though a wildcard route matches it", async () => {
  const wildcard = /^\/api\/.*/;
  const it = await shopAt(50, { setUp: (app) => app.all(wildcard, (_q, _res, next) => next()) });
  await alsoAskFor(it, '/api/tpyo', { headers: SCRIPT });
  await it.reaches({ state: 'paused', ...saying(/had a request refused/) });
});

describe('a route that goes wrong for everyone', () => {
  const drop = (_req, res) => res.write('.', () => res.destroy());
  const refuse = (_req, res) => res.sendStatus(400);

  async function beside(noise, pay) {
    const it = await shopAt(25, { pay, setUp: (app) => app.post('/beacon', noise) });
    for (let number = 0; number < 80; number++) {
      const { open } = browser(number);
      const { text } = await open(`${it.url}/checkout`);
      for (const path of ['/beacon', text]) await open(it.url + path, 'POST').catch(() => {});
    }
    return it;
  }

  it.each([
    ['errors', fail, 'rolled-back'],
    ['unfinished responses', drop, 'paused'],
    ['refusals', refuse, 'paused'],
  ])("does not hide the flag's own %s", async (_what, handler, state) => {
    const it = await beside(handler, handler);
    await it.reaches({ state, ...saying(/all on POST \/pay\./) });
  });

  it('is not held against a harmless flag', async () => {
    const it = await beside(refuse);
    advance(HOUR);
    await it.reaches({ state: 'done' });
  });
});

it('lets a flag through though a page that it prefetches is refused', async () => {
  const it = await shopAt(50, { setUp: (app) => app.get('/me', (_q, res) => res.sendStatus(401)) });
  await alsoAskFor(it, '/me', { headers: { 'Sec-Purpose': 'prefetch' } });
  advance(HOUR);
  await it.reaches({ state: 'done' });
});

describe('a goal', () => {
  const show = (_req, res) => res.send('Fine.');

  /** The old form leads to `/booked/7` by the goal's own route, and the new one to `target`. */
  async function bookWith(addRoute, target) {
    const setUp = (app) => {
      app.get('/booked/:id', (req, res, next) => ('old' in req.query ? show(req, res) : next()));
      addRoute(app);
    };
    const before = (req, res, next) => {
      if (req.method !== 'POST') return next();
      res.redirect(303, 'new' in req.query ? target : '/booked/7?old');
    };
    const it = await shopAt(50, { setUp, before }, { goal: '/booked/:id' });
    await it.customers(56);
    advance(HOUR);
    return it;
  }

  it.each([
    ['another name for its parameter', (app) => app.get('/booked/:ref', show)],
    ['more parameters', (app) => app.get('/:section/:id', show)],
    ['a last slash', (app) => app.get('/booked/:id/', show)],
    ['a list of paths', (app) => app.get(['/booked/:id', '/confirmed/:id'], show)],
    ['a regular expression', (app) => app.get(/^\/booked\/\d+$/, show)],
  ])('is reached by a route with %s', async (_what, addRoute) => {
    await (await bookWith(addRoute, '/booked/7')).reaches({ state: 'done' });
  });

  it.each([
    ['/orders/7/thanks', 'done'],
    ['/orders/new/thanks', 'rolled-back'],
  ])('that middleware serves, at %s, leaves the rollout %s', async (target, state) => {
    const before = (req, res, next) => {
      if (req.method !== 'POST' || !('new' in req.query)) return next();
      res.redirect(303, `${target}?proxied`);
    };
    const after = (req, res, next) => ('proxied' in req.query ? show(req, res) : next());
    const it = await shopAt(50, { before, after }, { goal: GOAL });
    await it.customers(56);
    advance(HOUR);
    await it.reaches({ state });
  });

  it('is reached though middleware before the monitor serves it', async () => {
    const before = (req, res, next) => (req.path === '/thanks.html' ? show(req, res) : next());
    const pay = (_req, res) => res.redirect(303, '/thanks.html');
    const it = await shopAt(50, { before, pay }, { goal: [GOAL, '/thanks.html'] });
    await it.customers(56);
    advance(HOUR);
    await it.reaches({ state: 'done' });
  });

  it('is not reached by a page of its own that the pattern would match', async () => {
    const it = await bookWith((app) => app.get('/booked/2nd-try', show), '/booked/2nd-try');
    await it.reaches({ state: 'rolled-back' });
  });

  it('does not hide a dead end elsewhere', async () => {
    const it = await shopAt(50, {}, { goal: GOAL });
    await it.customers(60);
    await alsoAskFor(it, '/cancel', { method: 'POST' });
    await it.reaches({ state: 'rolled-back', ...saying(/POST \/cancel/) });
  });
});
