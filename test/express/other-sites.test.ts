import { request as forward } from 'node:http';
import express from 'express';
import { addFeatureHelpers, createPreviewLink, featureMiddleware } from 'express-features';
import { memoryStore, previewRouter, requireFeature } from 'express-features';
import { adminRouter } from 'express-features/admin';
import { engine as handlebars } from 'express-handlebars';
import nunjucks from 'nunjucks';
import request from 'supertest';
import { ADMIN, addViews, appWith, as, listen, logInFromHeader, sendFlags } from '../support/apps';
import { codesOf, tempFolder, withFlags } from '../support/flags';

const look = { filter: 'opt-in', title: 'New look', description: 'Tidier.' };
const BANNER = {
  'page.njk': "{{ previewBanner() }}{{ 'new' if featureEnabled('look') else 'old' }}",
};
const renderPage = (_req, res) => res.render('page.njk');
const urlsIn = (html) =>
  [...html.matchAll(/(?:href|action)="(?!data:)(.*?)"/g)].map(([, url]) => url);

/** Posts a page's first form, as its first button would. */
function submit(agent, html) {
  const [, action, form] = /<form.*?action="(.*?)"([^]*?<button.*?>)/.exec(html);
  const fields = [...form.matchAll(/name="(.*?)" value="(.*?)"/g)].map(([, ...pair]) => pair);
  return agent.post(action).type('form').send(Object.fromEntries(fields));
}

async function expectPreviewToStart(agent, url) {
  const { text } = await agent.get(url);
  expect(text).toMatch(/old$/);
  await submit(agent, text).expect(303).expect('Location', url);
  expect((await agent.get(url)).text).toMatch(/new$/);
}

describe.each([
  ['text', '/shop/'],
  ['a function', (req) => req.get('X-Forwarded-Prefix')],
])('behind a proxy that strips a prefix, with basePath as %s', (_how, basePath) => {
  async function setUp() {
    const features = withFlags({ look, dark: 'disabled' }, { store: memoryStore() });
    const app = appWith(features, { basePath, secret: 's' })
      .use('/preview', previewRouter())
      .use('/admin', adminRouter(features, { authorize: () => 'editor' }))
      .get('/dark', requireFeature('dark', { otherwise: { redirect: '/soon' } }), sendFlags)
      .get(['/', '/shop'], renderPage);
    addViews(app, features, BANNER);
    const upstream = await listen(app);
    const proxy = express().use('/shop', (req, res) => {
      const headers = { ...req.headers, 'x-forwarded-prefix': '/shop' };
      const relay = (answer) => answer.pipe(res.writeHead(answer.statusCode, answer.headers));
      req.pipe(forward(upstream + req.url, { method: req.method, headers }, relay));
    });
    return { features, agent: request.agent(await listen(proxy)) };
  }

  it.each(['/shop/?a=1', '/shop/shop'])('a preview starts at %s', async (url) => {
    await expectPreviewToStart((await setUp()).agent, url);
  });

  it('every URL on our pages carries it', async () => {
    const { agent, features } = await setUp();
    await features.set('dark', 'admin');
    const pages = ['/', '/preview', '/preview/look', '/preview/gone', '/admin/features'];
    for (const page of [...pages, '/admin/features/dark', '/admin/recentchanges', '/admin/who']) {
      const urls = urlsIn((await agent.get(`/shop${page}`)).text);
      expect(urls.length).toBeGreaterThan(0);
      expect(urls.filter((url) => !/^(\/shop\/(?!shop)|[#?])/.test(url))).toEqual([]);
    }
    const feed = await agent.get('/shop/admin/recentchanges.atom').buffer();
    expect(urlsIn(feed.text).filter((url) => !url.includes('/shop/admin/'))).toEqual([]);
  });

  it('every redirect and link carries it', async () => {
    const { agent } = await setUp();
    await agent.get('/shop/dark').expect('Location', '/shop/soon');
    await agent.get('/shop/admin').expect('Location', '/shop/admin/features');
    const choose = (returnTo) => agent.post('/shop/preview/look').send({ choice: 'on', returnTo });
    await choose('/basket').expect('Location', '/shop/basket');
    await choose('//other.example').expect('Location', '/shop/');
    const { body } = await agent.post('/shop/admin/features/dark/link.json').send({});
    const { text } = await agent.get(new URL(body.url).pathname).expect(200);
    await submit(agent, text).expect('Location', '/shop/');
    await agent.get('/shop/dark').expect(200);
  });
});

describe('basePath', () => {
  it('is in a link made from code', () => {
    const features = withFlags({ look });
    featureMiddleware(features, { basePath: '/shop' });
    const link = (path) =>
      createPreviewLink(features, 'look', { secret: 's', expiresIn: 60, path });
    expect(link()).toMatch(/^\/shop\/preview\/link\//);
    expect(link('https://example.org/try')).toMatch(/^https:\/\/example.org\/try\/link\//);
  });

  it.each(['//other.example', 'https://other.example', 'shop'])('is never %s', async (given) => {
    const features = withFlags({ look });
    expect(() => featureMiddleware(features, { basePath: given })).toThrow('a path on this site');
    const app = appWith(features, { basePath: () => given }).use('/preview', previewRouter());
    await request(app).post('/preview/look').send({ choice: 'on' }).expect('Location', '/');
    expect(codesOf(features)).toEqual(['CALLBACK_FAILED']);
  });
});

describe("the banner's button", () => {
  it('starts a preview in a sub-app', async () => {
    const features = withFlags({ look });
    const shop = appWith(features).use('/preview', previewRouter()).get('/', renderPage);
    addViews(shop, features, BANNER);
    await expectPreviewToStart(request.agent(express().use('/shop', shop)), '/shop');
  });

  it('starts a preview when the middleware is mounted on a wildcard', async () => {
    const features = withFlags({ look });
    const everywhere = globalThis.EXPRESS_VERSION === 4 ? '*' : '/{*path}';
    const app = express().use(everywhere, featureMiddleware(features));
    addViews(app.use('/preview', previewRouter()).get('/a/b', renderPage), features, BANNER);
    await expectPreviewToStart(request.agent(app), '/a/b');
  });

  it('starts a preview in a sub-app that mounts the middleware again', async () => {
    const features = withFlags({ look });
    const shop = appWith(features, { cacheHeaders: true }).get('/', renderPage);
    addViews(shop, features, BANNER);
    const app = appWith(features).use('/preview', previewRouter()).use('/shop', shop);
    await expectPreviewToStart(request.agent(app), '/shop');
  });

  it.each([{ filter: 'attribute', name: 'site', equals: 'AA' }, 'admin'])(
    "starts a preview that needs %j from the page's route",
    async (rule) => {
      const features = withFlags({ look: { filter: 'all', of: [rule, 'opt-in'] } });
      const app = appWith(features, { attributes: (_req, res) => res.locals })
        .use('/preview', previewRouter())
        .get('/:site', (req, res) => {
          [req.user, res.locals.site] = [ADMIN, req.params.site];
          renderPage(req, res);
        });
      addViews(app, features, BANNER);
      await expectPreviewToStart(request.agent(app), '/AA');
      await request(app).post('/preview/look').send({ choice: 'on', offer: 'guess' }).expect(404);
    },
  );
});

describe('featurePreviews', () => {
  it('has all that a banner of your own needs', async () => {
    const features = withFlags({ look });
    const app = appWith(features).use('/preview', previewRouter()).get('/', renderPage);
    app.request.csrfToken = () => 'abc';
    addViews(app, features, {
      'page.njk': `{% for preview in featurePreviews() %}{{ preview.message }}|{{ preview.title }}: {{ preview.description }}
        <form action="{{ preview.action }}">
        {% for field in preview.fields %}<input name="{{ field.name }}" value="{{ field.value }}">{% endfor %}
        {% for button in preview.buttons %}<button name="{{ button.name }}" value="{{ button.value }}">{{ button.text }}{% endfor %}
        {% endfor %}{{ 'new' if featureEnabled('look') else 'old' }}`,
    });
    const { text, headers } = await request(app).get('/');
    expect(text).toMatch(/New look: Tidier\.[^]*"_csrf" value="abc"[^]*Try it now.*Not now/);
    expect(headers['cache-control']).toBe('private');
    const agent = request.agent(app);
    await expectPreviewToStart(agent, '/');
    await agent.get('/').expect(/^You are previewing New look\|/);
  });
});

describe('text', () => {
  const KEYS =
    `previews badge tryIt notNow switchBack hide previewing previewingThis notPreviewingThis
    introduction noPreviews choiceKept allPreviews backToSite invited startPreview linkLasts linkEnded
    linkIncomplete notAvailableTitle notAvailable crossSiteTitle crossSite badRequestTitle badRequest`.split(
      /\s+/,
    );

  function site(text) {
    const features = withFlags({ look, fresh: 'opt-out' });
    const app = appWith(features, { text, secret: 's' }).use('/preview', previewRouter());
    addViews(app.get('/', renderPage), features, { 'page.njk': '{{ previewBanner() }}' });
    return Object.assign(request.agent(app), { features });
  }

  it('replaces every word that visitors see', async () => {
    const words = Object.fromEntries(KEYS.map((key) => [key, '語']));
    const flags = { look: { title: '語', description: '語' }, fresh: { title: '語' } };
    const agent = site({ ...words, flags, lang: 'ja' });
    const link = createPreviewLink(agent.features, 'look', { secret: 's', expiresIn: 60 });
    const pages = ['/', '/preview', '/preview/look', '/preview/gone', link, `${link}x`];
    const responses = [
      ...(await Promise.all(pages.map((url) => agent.get(url)))),
      await agent.post('/preview/look').send({ choice: 'maybe' }),
      await agent.post('/preview/look').set('Sec-Fetch-Site', 'cross-site'),
    ];
    for (const { text } of responses) {
      const labels = text.match(/(?<=aria-label=")[^"]*/g) ?? [];
      expect(text.replace(/<[^>]*>/g, '') + labels.join('')).toMatch(/^[語\s:·]+$/);
      expect(text).toContain('lang="ja"');
    }
  });

  it('can follow the request, keeps the words as text, and leaves the rest in English', async () => {
    const welsh = { lang: 'cy', previewing: '{title} <yn fyw>' };
    const agent = site((req) => req.query.lng === 'cy' && welsh);
    const { text } = await agent.get('/?lng=cy');
    expect(text).toMatch(/Try it now[^]*<strong>Fresh<\/strong> &lt;yn fyw&gt;/);
    expect((await agent.get('/')).text).toContain('You are previewing <strong>Fresh</strong>');
  });

  it('names a misspelt key, and shows English when the function fails', async () => {
    expect(() => site({ tryit: 'x' })).toThrow('Did you mean "tryIt"?');
    const agent = site(async () => ({ tryIt: 'x' }));
    expect((await agent.get('/')).text).toContain('Try it now');
    expect(codesOf(agent.features)).toEqual(['CALLBACK_FAILED']);
  });
});

describe.each(['{% block content %}{% endblock %}', '{{ content }}'])(
  'a layout with %s',
  (slot) => {
    const byEngine = (app, render) => app.engine('njk', render).set('view engine', 'njk');

    it.each([
      [
        'as the view engine',
        (app, views) => app.set('view engine', nunjucks.configure(views, { express: app })),
      ],
      [
        'by app.engine with an environment',
        (app, views, features) => {
          addFeatureHelpers(nunjucks.configure(tempFolder()), features);
          const env = new nunjucks.Environment(new nunjucks.FileSystemLoader(views));
          byEngine(app, addFeatureHelpers(env, features).render.bind(env));
        },
      ],
      [
        'by app.engine with nunjucks.render',
        (app, views) => byEngine(app, nunjucks.configure(views) && nunjucks.render),
      ],
    ])('gets the page when Nunjucks is hooked up %s', async (_how, hookUp) => {
      const features = withFlags({ look });
      const views = tempFolder({ 'base.njk': `<main>${slot}</main>` });
      const app = appWith(features).set('views', views);
      hookUp(app.use('/preview', previewRouter({ layout: 'base.njk' })), views, features);
      expect((await request(app).get('/preview')).text).toMatch(/^<main><link[^]*<form/);
    });
  },
);

describe('a layout with delimiters of its own', () => {
  it('gets the page', async () => {
    const features = withFlags({ look });
    const app = appWith(features).use('/preview', previewRouter({ layout: 'base.njk' }));
    const tags = { blockStart: '<%', blockEnd: '%>' };
    addViews(app, features, { 'base.njk': '<main><% block content %><% endblock %>' }, { tags });
    await request(app)
      .get('/preview')
      .expect(/^<main><link[^]*<form/);
  });
});

describe('express-handlebars', () => {
  it('can call features.has, and gives the preview pages a layout', async () => {
    const views = tempFolder({
      'page.hbs': "{{#if (features.has 'lists')}}lists{{/if}}|{{#each features}}{{this}}{{/each}}",
      'base.hbs': '<main>{{{content}}}</main>',
    });
    const app = appWith(withFlags({ lists: 'admin', look }))
      .engine('hbs', handlebars({ defaultLayout: false }))
      .set('views', views)
      .use('/preview', previewRouter({ layout: 'base.hbs' }))
      .get('/', (_req, res) => res.render('page.hbs'));
    await request(app).get('/').set(as(ADMIN)).expect('lists|lists');
    await request(app).get('/').expect('|');
    await request(app)
      .get('/preview')
      .expect(/^<main><link[^]*<form/);
  });
});

describe("the app's own features", () => {
  const own = { chat: 'mine' };
  const views = {
    'page.njk': '{% import "macro.njk" as m %}{{ features.chat }} {{ m.ask() }}',
    'macro.njk': "{% macro ask() %}{{ featureEnabled('lists') }}{% endmacro %}",
  };

  it.each([
    ['app.locals', ({ app }) => (app.locals.features = own)],
    ["a sub-app's locals", ({ shop }) => (shop.locals.features = own)],
    [
      'an earlier res.locals',
      ({ first }) => first.use((_req, res, next) => next(void (res.locals.features = own))),
    ],
    ['a global', ({ env }) => env.addGlobal('features', own)],
  ])('in %s is kept, and the helpers work', async (where, define) => {
    for (const isDefinedFirst of [true, false]) {
      const features = withFlags({ lists: 'admin' });
      const [first, shop] = [express.Router(), express().get('/shop', renderPage)];
      const app = express().use(first);
      app.use(logInFromHeader, featureMiddleware(features)).use(shop).get('/', renderPage);
      const env = nunjucks.configure(tempFolder(views), { express: app });
      env.express(shop);
      if (isDefinedFirst) define({ app, shop, first, env });
      addFeatureHelpers(env, features);
      if (!isDefinedFirst) define({ app, shop, first, env });
      const url = where.includes('sub-app') ? '/shop' : '/';
      await request(app).get(url).set(as(ADMIN)).expect('mine true');
      expect(features.problems).toEqual([]);
    }
  });

  it('may be a proxy that answers for any name', async () => {
    const features = withFlags({ lists: 'admin' });
    const app = appWith(features).get('/', renderPage);
    app.locals.features = new Proxy({}, { get: (_target, name) => `my ${name}` });
    addViews(app, features, views);
    await request(app).get('/').set(as(ADMIN)).expect('my chat true');
  });

  it('in app.locals leaves res.locals.features to code', async () => {
    const app = appWith(withFlags({ x: 'on' })).get('/', (_req, res) =>
      res.json(res.locals.features),
    );
    app.locals.features = own;
    await request(app).get('/').expect(['x']);
  });
});

describe('callbacks', () => {
  it('get the response after the request', async () => {
    const features = withFlags(
      {
        look,
        all: [
          { filter: 'attribute', name: 'a', exists: true },
          { filter: 'percentage', percentage: 1, by: 'visitor' },
        ],
      },
      { store: memoryStore() },
    );
    const seen = {};
    const spy = (name, result) => (req, res) => ((seen[name] = res === req.res), result);
    const names = ['user', 'attributes', 'visitorId', 'basePath', 'text'];
    const app = appWith(features, Object.fromEntries(names.map((name) => [name, spy(name)])))
      .use('/preview', previewRouter({ csrfToken: spy('csrfToken') }))
      .use(adminRouter(features, { authorize: spy('authorize', 'viewer'), author: spy('author') }))
      .get('/', sendFlags);
    for (const url of ['/', '/preview', '/features']) await request(app).get(url).expect(200);
    const all = [...names, 'csrfToken', 'authorize', 'author'];
    expect(seen).toEqual(Object.fromEntries(all.map((name) => [name, true])));
  });

  it("leave a token function's optional second parameter alone", async () => {
    const csrfToken = (_req, overwrite = false) => (overwrite ? 'new' : 'kept');
    const app = appWith(withFlags({ look })).use(previewRouter({ csrfToken }));
    await request(app)
      .get('/')
      .expect(/value="kept"/);
  });
});
