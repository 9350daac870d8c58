// The guides that need a real browser, and the browser module that they use.
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import express from 'express';
import * as flags from 'express-features';
import { testCookie } from 'express-features/testing';
import helmet from 'helmet';
import request from 'supertest';
import { ADMIN, addViews, as, listen, logInFromHeader } from '../support/apps';
import { describeInBrowser, openPage } from '../support/browser';
import { afterTest } from '../support/cleanup';
import { fromText, ROOT, tempFolder, withFlags } from '../support/flags';
import { describeWith } from '../support/programs';
import { readSamples, runSample } from '../support/samples';
import { nginxProgram, startNginx } from '../support/servers';
import { guideApp } from './guide-app';

const SOURCE = join(ROOT, 'src/browser/index.ts');
const compile = (options) =>
  buildSync({ format: 'esm', minify: true, write: false, ...options }).outputFiles[0].text;
const MODULE = compile({ entryPoints: [SOURCE] });

const browserGuide = readSamples('docs/guides/browser.md');
const cdnGuide = readSamples('docs/guides/cdn.md');
const testsGuide = readSamples('docs/guides/end-to-end-tests.md');

const LOOK = { look: { filter: 'opt-in', client: true, title: 'Our new look' } };
const classesOf = (page) => page.evaluate('document.documentElement.className');
const hasClasses = (page, classes) =>
  page.waitForSelector(`html[class="${classes}"]${classes ? '' : ', html:not([class])'}`, {
    state: 'attached',
  });
const inModule = (page, code) =>
  page.evaluate(`import('/express-features/browser').then((flags) => ${code})`);

/** An app under Helmet's default policy, which serves the module as the guide says. */
function site(features, layout, scripts = {}, options) {
  // These servers have no TLS, and Chromium would send a redirected fetch to https.
  const policy = helmet({
    contentSecurityPolicy: { directives: { upgradeInsecureRequests: null } },
  });
  const app = express().use(policy, logInFromHeader, flags.featureMiddleware(features, options));
  app.use('/preview', flags.previewRouter()).get('/favicon.ico', (_req, res) => res.end());
  const installed = join(tempFolder({ '.pnpm/index.mjs': MODULE }), '.pnpm/index.mjs');
  runSample(browserGuide('js', 'sendFile'), { app, require: { resolve: () => installed } });
  addViews(app, features, { 'page.njk': layout });
  return app
    .use('/js', express.static(tempFolder(scripts)))
    .use('/npm', express.static(join(ROOT, 'node_modules')))
    .get(['/', '/other'], (_req, res) =>
      res.set('Cache-Control', 'public, max-age=60').render('page.njk'),
    );
}

async function visit(url, options) {
  const page = await openPage(options);
  await page.goto(url);
  return page;
}

it('has a browser module of under 1 kB', () => expect(MODULE.length).toBeLessThan(1000));

describeInBrowser('the guide to end-to-end tests', () => {
  it('gives two browsers opposite answers at once', async () => {
    jest.replaceProperty(process, 'env', { ...process.env, FLAGS_TEST_SECRET: 'long and random' });
    const { app, paste } = guideApp({ lists: 'admin' }, { middleware: false });
    paste(testsGuide('js', 'featureMiddleware'));
    const { visitWith } = paste(testsGuide('js', 'addCookies'));
    const url = await listen(
      app.get('/a/b', (req, res) => res.send(`${req.features.has('lists')}`)),
    );
    const pages = [await openPage(), await openPage({ extraHTTPHeaders: as(ADMIN) })];
    await Promise.all(pages.map((page, at) => visitWith(page, `${url}/a/b`, { lists: at === 0 })));
    expect(await Promise.all(pages.map((page) => page.textContent('body')))).toEqual([
      'true',
      'false',
    ]);
    expect(testsGuide.unused()).toEqual([]);
  });
});

describeInBrowser('the browser module', () => {
  const contents = browserGuide('js', 'import {');
  const alias = { 'express-features/browser': SOURCE };

  it.each([
    [
      'from a bundler',
      () => compile({ stdin: { contents, resolveDir: ROOT }, bundle: true, alias }),
    ],
    ['as a plain module', () => contents.replace("'express-features", "'/express-features")],
  ])('reads a value %s', async (_how, script) => {
    const features = fromText(browserGuide('yaml'));
    const url = await listen(site(features, browserGuide('njk'), { 'app.js': script() }));
    const [admin, other] = [await visit(url, { extraHTTPHeaders: as(ADMIN) }), await visit(url)];
    expect([await admin.title(), await other.title(), admin.errors]).toEqual(['Steps: 1', '', []]);
    expect(browserGuide.unused()).toEqual([]);
  });

  it('keeps any text as text, and its answers when a load fails', async () => {
    const text = `"'&amp;</script><img src=x>`;
    const features = withFlags({
      a: { filter: 'on', client: true, variants: [{ name: text, value: text }] },
    });
    const app = site(features, '<html class="own feat--b">{{ featuresScript() }}');
    const page = await visit(
      await listen(app.get('/down', (_req, res) => res.status(503).json({}))),
    );
    const read =
      "[flags.has('a'), flags.variant('a'), flags.value('a', 1), flags.has('constructor'), flags.value('b', 2)]";
    expect(await inModule(page, read)).toEqual([true, text, text, false, 2]);
    for (const url of ['/down', '/other'])
      await expect(inModule(page, `flags.load('${url}')`)).rejects.toThrow(/503|JSON/);
    await page.context().setOffline(true);
    await expect(inModule(page, 'flags.load()')).rejects.toThrow('Failed to fetch');
    expect(await inModule(page, read)).toEqual([true, text, text, false, 2]);
    expect(await classesOf(page)).toBe('own feat--b feat--a');
  });
});

describeInBrowser('a preview, where pages are swapped in place', () => {
  const LIBRARIES = {
    Turbo: '@hotwired/turbo/dist/turbo.es2017-umd.js',
    'htmx 2': 'htmx2/dist/htmx.js',
    'htmx 4': 'htmx.org/dist/htmx.js',
  };
  const OWN_BANNER = `{% for preview in featurePreviews() %}<form method="post" action="{{ preview.action }}">
    {% for field in preview.fields %}<input type="hidden" name="{{ field.name }}" value="{{ field.value }}">{% endfor %}
    <button name="choice" value="{{ preview.buttons[0].value }}">{{ preview.buttons[0].text }}</button></form>{% endfor %}`;
  const script = (url) => `<script type="module" src="${url}"></script>`;
  const CASES = {
    'our banner and no module': ['', '{{ previewBanner() }}'],
    "the app's own banner": [
      script('/express-features/browser'),
      `{{ featuresScript() }}${OWN_BANNER}`,
    ],
    'answers that are loaded': [script('/js/load.js'), OWN_BANNER],
    'answers in the head': [
      `{{ featuresScript() }}${script('/express-features/browser')}`,
      OWN_BANNER,
    ],
  };
  // htmx leaves the head as it is.
  const cases = Object.keys(LIBRARIES).flatMap((library) =>
    Object.keys(CASES).flatMap((name) =>
      /head/.test(name) && library !== 'Turbo' ? [] : [[library, name]],
    ),
  );

  it.each(cases)('changes the look at once under %s, with %s', async (library, name) => {
    const [head, body] = CASES[name];
    const layout = `<html class="{{ featureClasses() }}"><head><script src="/npm/${LIBRARIES[library]}"></script>${head}</head>
      <body hx-boost="true" hx-boost:inherited="true">${body}</body></html>`;
    const scripts = {
      'load.js': "import { load } from '/express-features/browser'; await load();",
    };
    const page = await visit(await listen(site(withFlags(LOOK), layout, scripts)));
    await page.evaluate('window.isFirstPage = true');
    for (const [button, classes] of [
      ['Try it now', 'feat--look'],
      ['Switch back', ''],
      ['Try it now', 'feat--look'],
    ]) {
      await page.getByRole('button', { name: button }).click();
      await hasClasses(page, classes);
      await page.waitForLoadState();
    }
    expect(await page.evaluate('!!window.isFirstPage')).toBe(head !== '');
  });

  it.each(Object.keys(LIBRARIES))("keeps a cached page's banner under %s", async (library) => {
    const layout =
      `<html><head><script src="/npm/${LIBRARIES[library]}"></script></head>${cdnGuide('njk')}`.replace(
        '<body>',
        '<body hx-boost="true" hx-boost:inherited="true"><a href="/other">Next</a>',
      );
    const url = await listen(site(withFlags(LOOK), layout, { 'flags.js': cdnGuide('js') }));
    const page = await visit(url);
    await page.getByRole('button', { name: 'Try it now' }).waitFor();
    await page.evaluate('window.isFirstPage = true');
    await page.getByRole('link', { name: 'Next' }).click();
    await page.waitForSelector('#banner [value="/other"]', { state: 'attached' });
    expect(await page.evaluate('window.isFirstPage')).toBe(true);
  });
});

describeWith('nginx', nginxProgram)('behind nginx', () => {
  async function cached(config, layout, options) {
    const scripts = { 'flags.js': cdnGuide('js') };
    const upstream = await listen(site(withFlags(config), layout, scripts, options));
    const nginx = await startNginx(upstream, cdnGuide('nginx'));
    afterTest(() => nginx.remove());
    return nginx.url;
  }

  describeInBrowser('a page that leaves its flags to the browser', () => {
    it('is cached 19 times in 20, and each visitor gets their own banner and classes', async () => {
      const url = `${await cached(LOOK, cdnGuide('njk'))}/other?a=1`;
      const [ann, bob] = [await openPage(), await openPage()];
      const statuses = [];
      async function expectPage(page, classes, button) {
        // Otherwise the browser's own cache would answer.
        await page.route('**', (route) => route.continue());
        statuses.push((await page.goto(url)).headers()['x-cache']);
        await page.getByRole('button', { name: button }).waitFor();
        expect(await classesOf(page)).toBe(classes);
      }
      await expectPage(ann, '', 'Try it now');
      await ann.getByRole('button', { name: 'Try it now' }).click();
      await hasClasses(ann, 'feat--look');
      expect(ann.url()).toBe(url);
      while (statuses.length < 20) {
        if (statuses.length % 2) await expectPage(bob, '', 'Try it now');
        else await expectPage(ann, 'feat--look', 'Switch back');
      }
      expect(statuses).toEqual(['MISS', ...Array(19).fill('HIT')]);
      expect([...ann.errors, ...bob.errors, ...cdnGuide.unused()]).toEqual([]);
    });
  });

  it("caches each tenant's page by itself, and steps aside for a test cookie", async () => {
    const config = { shop: { filter: 'attribute', name: '$host', equals: 'a.example' } };
    const url = await cached(config, "{{ featureEnabled('shop') }}", { testSecret: 's' });
    const { name, value } = testCookie('s', { shop: false });
    const seen = [];
    for (const [host, cookie = ''] of [
      ['a', `${name}=${value}`],
      ['a'],
      ['b'],
      ['a', `${name}=${value}`],
      ['a'],
      ['b'],
    ]) {
      const { text, headers } = await request(url)
        .get('/')
        .set({ Host: `${host}.example`, Cookie: cookie });
      seen.push(`${text} ${headers['x-cache']}`);
    }
    expect(seen).toEqual([
      'false BYPASS',
      'true MISS',
      'false MISS',
      'false BYPASS',
      'true HIT',
      'false HIT',
    ]);
  });
});
