// What the monitor makes of errors, cancelled requests and hangs, with only `app.use(monitor)`.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { Router } from 'express';
import multer from 'multer';
import { advance } from '../support/clock';
import { eventually, tempFolder } from '../support/flags';
import { alsoAskFor, browser, fail, saying, SCRIPT, shopAt, thank, withNewForm } from './shop';
import { HOUR } from './site';

/* eslint-disable @typescript-eslint/no-unused-vars -- Express knows an error handler by its length. */
const handling = (answer) => (_error, _req, res, _next) => answer(res);
const apologise = handling((res) => res.headersSent || res.status(500).send('Sorry.'));
const toHome = handling((res) => res.redirect(303, '/'));

async function isDone(it) {
  advance(HOUR);
  await it.reaches({ state: 'done' });
  expect((await it.features.history())[0].comment).toContain('Nobody has hit an error.');
}

describe('a thrown error takes the flag back', () => {
  const afterHeaders = (_req, res) => (res.write('.'), fail());
  it.each([
    ['whose handler redirects', { pay: fail, setUp: (app) => app.use(toHome) }],
    [
      'whose handler answers 200',
      { pay: fail, setUp: (app) => app.use(handling((res) => res.send('Sorry.'))) },
    ],
    [
      'whose handler answers 400',
      { pay: fail, setUp: (app) => app.use(handling((res) => res.sendStatus(400))) },
    ],
    ['that its own router handles', { pay: Router().use(fail, toHome) }],
    [
      'that is passed on later',
      {
        pay: (_req, _res, next) => setImmediate(next, new Error('No.')),
        setUp: (app) => app.use(toHome),
      },
    ],
    [
      'of a view',
      { pay: (_req, res) => res.render('missing.njk'), setUp: (app) => app.use(toHome) },
    ],
    ['after the headers, with no handler', { pay: afterHeaders }],
    [
      'with errorHandler mounted',
      { pay: fail, setUp: (app, monitor) => app.use(monitor.errorHandler, toHome) },
    ],
  ])('%s', async (_what, options) => {
    const it = await shopAt(50, options);
    await alsoAskFor(it, '/pay?new', { method: 'POST' });
    await it.reaches({ state: 'rolled-back', routes: ['/pay'] });
  });

  it("but not one of the app's own class that it answers with 4xx", async () => {
    class ValidationError extends Error {}
    const setUp = (app) => app.use(handling((res) => res.sendStatus(422)));
    let sent = 0;
    const pay = (req, res, next) => (sent++ % 2 ? next(new ValidationError()) : thank(req, res));
    const it = await shopAt(50, { action: '/v2/pay', pay, setUp });
    await it.customers(100);
    await isDone(it);
  });
});

describe('a visitor breaks nothing by cancelling', () => {
  const endless = () =>
    new Readable({
      read() {
        this.push(Buffer.alloc(65_536));
      },
    });
  const piping = (type) => (_req, res, next) => pipeline(endless(), res.type(type), next);
  const video = () => {
    const path = join(tempFolder(), 'intro.mp4');
    writeFileSync(path, Buffer.alloc(32_000_000));
    return (_req, res, next) => res.sendFile(path, (error) => error && next(error));
  };
  const events = (_req, res) => res.type('text/event-stream').write('data: 1\n\n');
  const UPLOAD = { 'Content-Type': 'multipart/form-data; boundary=x', 'Content-Length': 100_000 };
  const PART = '--x\r\nContent-Disposition: form-data; name="photo"; filename="a.png"\r\n\r\nabc';

  it.each([
    ['an upload to multer', () => multer().single('photo'), { ...SCRIPT, ...UPLOAD }],
    ['a video from pipeline', () => piping('mp4'), { Accept: '*/*', Range: 'bytes=0-' }],
    ['a video from sendFile', video, { ...SCRIPT, Range: 'bytes=0-' }],
    ['a download', () => piping('zip'), { Accept: 'text/html', 'Sec-Fetch-Dest': 'document' }],
    ['a streamed page', () => piping('html'), { Accept: 'text/html' }],
    ['an event stream', () => events, { ...SCRIPT, Accept: 'text/event-stream, */*' }],
    ['a call that it no longer needs', () => () => {}, SCRIPT],
  ])('%s', async (_what, handlerOf, headers) => {
    let arrive;
    const arrived = (_req, res, next) => (arrive(res), next());
    const setUp = (app, monitor) =>
      app.all('/extra', arrived, handlerOf()).use(monitor.errorHandler, apologise);
    const it = await shopAt(50, { setUp });
    await withNewForm(it, async (number, cookies) => {
      const cookie = Object.entries(cookies)
        .map((pair) => pair.join('='))
        .join('; ');
      const isUpload = 'Content-Length' in headers;
      const sent = request(`${it.url}/extra`, {
        method: isUpload ? 'POST' : 'GET',
        headers: { ...headers, cookie, 'X-Forwarded-For': `198.18.0.${number}` },
      }).on('error', () => {});
      const arrival = new Promise((resolve) => (arrive = resolve));
      if (isUpload) sent.write(PART);
      else sent.end();
      const res = await arrival;
      if (!isUpload && headers !== SCRIPT) await once(sent, 'response');
      // Browsers do both.
      sent.socket[number % 2 ? 'destroy' : 'resetAndDestroy']();
      await once(res, 'close');
    });
    await isDone(it);
  });
});

describe('behind a service worker', () => {
  const forwarded = { 'Sec-Fetch-Dest': 'empty' };

  it('a page that is refused pauses the rollout', async () => {
    const it = await shopAt(50, { page: (_req, res) => res.sendStatus(403) });
    await it.customers(60, { headers: forwarded });
    await it.reaches({ state: 'paused', routes: ['/checkout'] });
  });

  it.each([
    ['/avatar/7', 'image/avif,image/webp,*/*;q=0.8'],
    ['/style', 'text/css,*/*;q=0.1'],
    ['/app.js', '*/*'],
  ])('a missing file at %s does not', async (path, Accept) => {
    const it = await shopAt(50);
    await alsoAskFor(it, path, { headers: { ...forwarded, Accept } });
    await isDone(it);
  });
});

it.each([400, 401, 403])("a page's data call that gets %i pauses the rollout", async (status) => {
  const it = await shopAt(50, {
    setUp: (app) => app.get('/api/cart', (_req, res) => res.sendStatus(status)),
  });
  await alsoAskFor(it, '/api/cart', { headers: SCRIPT });
  await it.reaches({ state: 'paused', routes: ['/api/cart'] });
});

it('takes no redirects for endless that each end in a page', async () => {
  const it = await shopAt(50, {
    setUp: (app) => app.get('/next', (_req, res) => res.redirect('/')),
  });
  await withNewForm(it, async (number, cookies) => {
    for (let press = 0; press < 4; press++)
      await browser(number, { cookies }).open(`${it.url}/next`);
  });
  await isDone(it);
});

describe('a form that hangs', () => {
  it('pauses the rollout while its visitors still wait', async () => {
    const it = await shopAt(50, { pay: () => {} }, { every: 4, visitors: 5 });
    await alsoAskFor(it, '/pay?new', { method: 'POST', waits: false });
    await it.reaches({ state: 'paused', percentage: 50, routes: ['/pay'] });
  });

  it('after its first bytes pauses it too', async () => {
    const pay = (_req, res) => res.type('html').write('<h1>');
    const it = await shopAt(50, { pay });
    await alsoAskFor(it, '/pay?new', { method: 'POST', waits: false });
    await it.reaches({ state: 'paused', percentage: 50, routes: ['/pay'] });
  });

  it('for one visitor holds the step until it is answered', async () => {
    const waiting = [];
    const it = await shopAt(50, {
      setUp: (app) => app.post('/slow', (_req, res) => waiting.push(res)),
    });
    let first;
    await withNewForm(it, (number, cookies) => (first ??= browser(number, { cookies })));
    const answer = first.open(`${it.url}/slow`, 'POST');
    await eventually(() => expect(waiting).toHaveLength(1));
    advance(HOUR);
    await it.reaches({ state: 'running', ...saying('still hanging') });
    waiting[0].end();
    await answer;
    advance(HOUR);
    await it.reaches({ state: 'done' });
  });
});
