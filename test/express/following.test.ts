import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, request as httpRequest, ServerResponse } from 'node:http';
import express from 'express';
import { createPreviewLink, featureMiddleware, memoryStore, previewRouter } from 'express-features';
import request from 'supertest';
import { addViews, ADMIN, appWith, as, cookiesOf, sendFlags } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { codesOf, open, tempFile, withFlags } from '../support/flags';

const CUSTOMER = { id: 2 };
const unless = (rule) => ({ filter: 'enabled', except: rule });
const variants = [...'abcd'].map((name) => ({ name }));

describe('a set follows its user', () => {
  const flags = { member: 'loggedin', lists: 'admin', guest: unless('loggedin') };
  const set = (fields) => (req) => Object.assign(req, fields);
  const inLocals = (account) => (_req, res) => (res.locals.account = account);
  const fresh = { user: (_req, { locals }) => locals.account && { ...locals.account } };
  const needsSession = { user: (req) => req.session.account };
  const nobody = () => {};

  it.each(
    [
      ['a sign-in', nobody, set({ user: ADMIN }), ['member', 'lists']],
      ['a sign-out', set({ user: ADMIN }), set({ user: null }), ['guest']],
      ['an impersonation', set({ user: ADMIN }), set({ user: CUSTOMER }), ['member']],
      [
        'an impersonation in the same object',
        set({ user: { ...ADMIN } }),
        (req) => Object.assign(req.user, { id: 2, isAdmin: false }),
        ['member'],
      ],
      ['a session that loads', nobody, set({ session: { user: ADMIN } }), ['member', 'lists']],
      [
        'a record that loads',
        set({ session: { userId: 1 } }),
        set({ user: ADMIN }),
        ['member', 'lists'],
      ],
      ['a user who turns up unread', nobody, set({ auth: { sub: 'ann' } }), []],
      ['a mapped sign-in', nobody, inLocals(ADMIN), ['member', 'lists'], fresh],
      ['a mapped impersonation', inLocals(ADMIN), inLocals(CUSTOMER), ['member'], fresh],
      [
        'a callback that threw at first',
        nobody,
        set({ session: { account: CUSTOMER } }),
        ['member'],
        needsSession,
      ],
    ].map(([what, before, change, on, options]) => ({ what, before, change, on, options })),
  )('through $what', async ({ before, change, on, options }) => {
    const app = appWith(withFlags(flags), options).get('/', (req, res) => {
      before(req, res);
      req.features.toJSON();
      change(req, res);
      sendFlags(req, res);
    });
    await request(app).get('/').expect(on);
  });

  it('into a page, its variants and its attributes', async () => {
    const features = withFlags({
      split: { filter: 'enabled', variants },
      gold: { filter: 'attribute', name: 'plan', equals: 'gold' },
    });
    const attributes = (req) => ({ plan: req.user?.tier ?? 'none' });
    const app = appWith(features, { attributes }).get('/:id', (req, res) => {
      req.features.variant('split');
      req.features.has('gold');
      req.user = { id: req.params.id, tier: 'gold' };
      res.render('page.njk');
    });
    addViews(app, features, {
      'page.njk': "{{ featureVariant('split') }} {{ 'gold' in features }}",
    });
    for (const id of 'uvwxyz') {
      const variant = features.evaluate({ user: { id } }).variant('split');
      await request(app).get(`/${id}`).set(as(ADMIN)).expect(`${variant} true`);
    }
  });

  it('and keeps its answers while the callback only makes new objects', async () => {
    const own = jest.fn(() => true);
    const features = withFlags({ own: 'own' }, { filters: { own } });
    const user = () => ({ id: 1, groups: ['a'], org: { id: 2 }, can: () => true, at: new Date() });
    const app = appWith(features, { user }).get('/', (req, res) =>
      res.json([1, 2, 3].map(() => req.features.has('own'))),
    );
    await request(app).get('/').expect([true, true, true]);
    expect(own).toHaveBeenCalledTimes(1);
  });

  it('though the callback reads a flag', async () => {
    const user = (req) => req.features.has('local') && ADMIN;
    const features = withFlags({ ...flags, local: { filter: 'ip', in: ['127.0.0.1', '::1'] } });
    await request(appWith(features, { user }).use(sendFlags))
      .get('/')
      .expect(['member', 'lists', 'local']);
  });

  it.each([['user'], ['member']])('to the choices of the account in req.%s', async (key) => {
    const features = withFlags({ look: 'opt-in' });
    const choices = { read: (req) => req[key]?.choices, save() {} };
    const app = appWith(features, { choices }).get('/', (req, res) => {
      req.features.has('look');
      req[key] = { id: 1, choices: { look: { on: true } } };
      res.render('page.njk');
    });
    addViews(app, features, {
      'page.njk': "{{ featurePreviews()[0].choice }} {{ 'look' in features }}",
    });
    await request(app).get('/').expect('on true');
  });
});

describe('a kill', () => {
  const flags = {
    chat: 'enabled',
    typing: { filter: 'feature', feature: 'chat' },
    narrowed: 'enabled',
    launched: 'disabled',
  };
  const BEFORE = ['chat', 'typing', 'narrowed'];

  async function change(features, rule = 'disabled') {
    await features.set('narrowed', 'admin');
    await features.set('launched', 'enabled');
    await features.set('chat', rule);
  }

  async function answersAfter(start, rule) {
    const features = withFlags(flags, { store: memoryStore() });
    let answers;
    const app = appWith(features)
      .disable('x-powered-by')
      .get('/', async (req, res) => {
        start(res);
        req.features.toJSON();
        await change(features, rule);
        answers = [...req.features];
        res.end();
      });
    await request(app).get('/');
    return answers;
  }

  const stream = (res) => res.type('text/event-stream').flushHeaders();

  it.each([
    ['flushHeaders', stream, 'disabled'],
    ['writeHead', (res) => res.writeHead(200, { 'Content-Type': 'text/event-stream' }), 'disabled'],
    ['flushHeaders', stream, { filter: 'percentage', percentage: 0 }],
  ])('alone reaches an event stream opened by %s', async (_how, start, rule) => {
    expect(await answersAfter(start, rule)).toEqual(['narrowed']);
  });

  it('leaves a page its answers', async () => {
    expect(await answersAfter(() => {})).toEqual(BEFORE);
    expect(await answersAfter((res) => res.type('html').write('<p>'))).toEqual(BEFORE);
  });

  it('reaches an upgraded connection', async () => {
    const features = withFlags(flags, { store: memoryStore() });
    const server = createServer().listen(0, '127.0.0.1');
    afterTest(() => server.close());
    await once(server, 'listening');
    const headers = { Connection: 'Upgrade', Upgrade: 'chat' };
    httpRequest({ host: '127.0.0.1', port: server.address().port, headers })
      .on('error', () => {})
      .end();
    const [req, socket] = await once(server, 'upgrade');
    await new Promise((resolve) => appWith(features).use(resolve)(req, new ServerResponse(req)));
    const before = [...req.features];
    await change(features);
    const after = [...req.features];
    socket.destroy();
    expect([before, after]).toEqual([BEFORE, ['narrowed']]);
  });

  it.each(['chat: disabled', 'other: enabled'])(
    'in the file, as %s, reaches a stream',
    async (entry) => {
      const config = tempFile('features: { chat: enabled }');
      const features = open({ config });
      const app = appWith(features).get('/', async (req, res) => {
        stream(res);
        res.write(`${req.features.has('chat')} `);
        writeFileSync(config, `features: { ${entry} }`);
        await new Promise((resolve) => features.on('change', resolve));
        res.end(String(req.features.has('chat')));
      });
      await request(app).get('/').expect('true false');
    },
  );

  it.each(['admin', 'disabled'])(
    "ends a stream's preview link to a flag that is %s",
    async (chat) => {
      const features = withFlags({ chat }, { store: memoryStore() });
      const app = appWith(features, { secret: 's' }).use('/preview', previewRouter());
      app.get('/', async (req, res) => {
        stream(res);
        res.write(`${req.features.has('chat')} `);
        await features.set('chat', { filter: 'percentage', percentage: 0 });
        res.end(String(req.features.has('chat')));
      });
      const agent = request.agent(app);
      await agent.post(createPreviewLink(features, 'chat', { secret: 's', expiresIn: 60 }));
      await agent.get('/').expect('true false');
    },
  );
});

describe('a second featureMiddleware', () => {
  const flags = {
    member: 'loggedin',
    de: { filter: 'attribute', name: 'country', equals: 'DE' },
    share: { filter: 'percentage', percentage: 100, by: 'visitor' },
  };
  const first = {
    user: () => CUSTOMER,
    attributes: () => ({ country: 'DE' }),
    cookie: { path: '/shop' },
    cacheHeaders: false,
  };

  function shop(options, between = []) {
    const features = withFlags(flags);
    const inner = express().use(featureMiddleware(features, options), sendFlags);
    return request(appWith(features, first).use('/shop', between, inner)).get('/shop');
  }

  it('inherits every option that it does not give', async () => {
    const { body, headers } = await shop({ secret: 's', user: undefined });
    expect([body, headers['cache-control']]).toEqual([Object.keys(flags), undefined]);
    expect(headers['set-cookie']).toEqual([expect.stringContaining('Path=/shop')]);
  });

  it('has its own options', async () => {
    await shop({ user: () => null, visitorId: false }).expect(['de']);
  });

  it('keeps the id that the first one gave a new visitor', async () => {
    const read = (req, _res, next) => next(void req.features.has('share'));
    expect(cookiesOf(await shop({ secret: 's' }, read))).toHaveLength(1);
  });
});

describe('after the headers have left', () => {
  const half = { filter: 'percentage', percentage: 50 };
  const flags = { all: 'enabled', lists: 'admin', open: unless('opt-in') };

  function streamed(features, headers, before = () => {}) {
    const app = appWith(features)
      .disable('x-powered-by')
      .get('/', (req, res) => {
        before(req);
        res.writeHead(200, headers);
        res.end(JSON.stringify(req.features));
      });
    return request(app).get('/');
  }
  const flagsIn = async (page) => JSON.parse((await page).text);

  it.each([
    { 'Cache-Control': 'public' },
    { 'Cache-Control': 'max-age=60' },
    { 'Cache-Control': 'max-age=0, s-maxage=60' },
    { Expires: 'Thu, 01 Jan 2099 00:00:00 GMT' },
    { 'Cache-Control': 'private', 'Surrogate-Control': 'max-age=60' },
    { 'CDN-Cache-Control': 'max-age=60' },
    { 'X-Accel-Expires': '60' },
  ])('a personal flag is off under %j', async (headers) => {
    const features = withFlags(flags);
    expect(await flagsIn(streamed(features, headers).set(as(ADMIN)))).toEqual(['all']);
    expect(codesOf(features)).toEqual(['HEADERS_SENT', 'HEADERS_SENT']);
  });

  it.each([
    {},
    { 'Cache-Control': 'no-cache' },
    { 'Cache-Control': 'private, max-age=60' },
    { 'Cache-Control': 'max-age=0', Expires: 'Thu, 01 Jan 2099 00:00:00 GMT' },
    { 'Surrogate-Control': 'content="ESI/1.0"', 'X-Accel-Expires': '0' },
  ])('a personal flag answers under %j', async (headers) => {
    const features = withFlags(flags);
    expect(await flagsIn(streamed(features, headers).set(as(ADMIN)))).toEqual(Object.keys(flags));
    expect(features.problems).toEqual([]);
  });

  it('a personal flag answers if an earlier read made the page private', async () => {
    const early = (req) => req.features.has('open');
    const page = streamed(withFlags(flags), { 'Cache-Control': 'public' }, early).set(as(ADMIN));
    expect(await flagsIn(page)).toEqual(Object.keys(flags));
  });

  it('a public page has no banner, and code that runs after its end has the answers', async () => {
    const features = withFlags({ lists: 'admin', look: 'opt-in' });
    let afterEnd;
    const app = appWith(features).get('/', (req, res) => {
      res.set('Cache-Control', 'public').write('Banner:');
      res.render('page.njk', (_error, html) => {
        res.end(html);
        afterEnd = req.features.has('lists');
      });
    });
    addViews(app, features, { 'page.njk': '{{ previewBanner() }}' });
    await request(app).get('/').set(as(ADMIN)).expect('Banner:');
    expect(afterEnd).toBe(true);
  });

  it.each([
    unless(half),
    { filter: 'not', of: { ...half, by: 'visitor' } },
    unless({ filter: 'ramp', start: '2001-01-01', end: '2002-01-01', to: 50 }),
    unless({ filter: 'attribute', name: '$visitorId', exists: true }),
    unless('own'),
    { filter: 'enabled', variants },
  ])('%j is off for a new visitor, who can be given no id', async (x) => {
    const features = withFlags({ x }, { filters: { own: ({ visitorId }) => !!visitorId } });
    expect(await flagsIn(streamed(features, {}))).toEqual([]);
    expect(features.problems).toMatchObject([
      { code: 'HEADERS_SENT', message: expect.stringContaining('before the first write') },
    ]);
    for (const visitorId of 'abcd') {
      const page = streamed(features, {}).set('Cookie', `features_visitor=${visitorId}`);
      expect(await flagsIn(page)).toEqual([...features.evaluate({ visitorId })]);
    }
  });
});

describe('while the overrides are not loaded', () => {
  function unloaded() {
    const features = withFlags({ chat: 'enabled', fixed: { filter: 'enabled', locked: true } });
    const load = features.patch(({ flags, segments }) => ({
      flags: new Map(flags).set('chat', { ...flags.get('chat'), broken: 'nothing has loaded' }),
      segments,
      isUnloaded: true,
    }));
    return { app: appWith(features), load };
  }

  it.each([
    ['chat', 'private, no-store'],
    ['fixed', 'public'],
  ])('a response that reads %s is %s', async (name, cacheControl) => {
    const app = unloaded().app.use((req, res) =>
      res.set('Cache-Control', 'public').json(req.features.has(name)),
    );
    await request(app).get('/').expect('Cache-Control', cacheControl);
  });

  it('a stream that opens gets the flags once they load', async () => {
    const { app, load } = unloaded();
    app.use((req, res) => {
      res.type('text/event-stream').write(`${req.features.has('chat')} `);
      load();
      res.end(String(req.features.has('chat')));
    });
    await request(app).get('/').expect('false true');
  });
});
