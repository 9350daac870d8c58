// The guides about routes, templates and what reaches the browser.
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { previewRouter, requireFeature } from 'express-features';
import { engine as handlebars } from 'express-handlebars';
import { compile, NodePackageImporter } from 'sass';
import request from 'supertest';
import { hiddenFieldsOf } from '../admin/site';
import { ADMIN, as, cookiesOf, sendFlags } from '../support/apps';
import { ROOT, tempFolder } from '../support/flags';
import { describePage, enterFolder } from '../support/samples';
import { guideApp } from './guide-app';

/** Presses the first button of a page's form. */
function press(browser, page) {
  const [, action] = /action="([^"]*)"/.exec(page.text);
  const [, name, value] = /<button[^>]* name="([^"]*)" value="([^"]*)"/.exec(page.text);
  const fields = { ...hiddenFieldsOf(page), [name]: value };
  return browser.post(action).type('form').send(fields).expect(303);
}

describePage('docs/guides/routes.md', (sample) => {
  it.each([
    ['/reports', 'reports', 'Reports', [404, 'Our 404 page']],
    ['/', 'home-v2', 'New home', [200, 'Old home']],
    ['/beta/inbox', 'beta', 'Inbox', [404, 'Our 404 page']],
    ['/sale', 'sale', 'Sale', [302, /\/coming-soon$/]],
  ])('guards %s with "%s"', async (path, name, open, closed) => {
    const { app, paste, get } = guideApp({ [name]: 'admin' });
    paste(sample('js', `requireFeature('${name}'`));
    app.use((req, res) => res.status(404).send('Our 404 page'));
    await get(path).set(as(ADMIN)).expect(200, open);
    await get(path).expect(...closed);
  });

  /** Laid out as the GOV.UK Prototype Kit is: the app's router, and then any template by its URL. */
  function prototype(addRoutes) {
    const site = guideApp({ payments: 'admin' });
    const views = tempFolder({ 'payments.ejs': 'Payments', 'payments/card.ejs': 'Card' });
    const router = express.Router();
    addRoutes(router, site);
    const pages = express().set('views', views).set('view engine', 'ejs');
    site.app.use(
      router,
      pages.get(/^[^.]+$/, (req, res) => res.render(req.path.slice(1))),
    );
    return site;
  }

  it.each([
    ['route', (router) => router.get('/payments', requireFeature('payments'), sendFlags)],
    ['prefix', (router) => router.use('/payments', requireFeature('payments'))],
  ])('shows a hidden template if the guard on its %s has no "otherwise"', (_, addRoutes) =>
    prototype(addRoutes).get('/payments').expect(200, 'Payments'),
  );

  it('hides automatically routed templates with "otherwise"', async () => {
    const { get } = prototype((app, { paste }) => paste(sample('js', 'otherwise: 404'), { app }));
    for (const path of ['/payments', '/payments/card']) {
      await get(path).expect(404);
      await get(path).set(as(ADMIN)).expect(200);
    }
  });
});

describePage('docs/guides/previews.md', (sample) => {
  const views = () => ({
    'layout.njk': sample('njk', 'views/layout.njk'),
    'about.njk': sample('njk', 'views/about.njk'),
    'own.njk': sample('njk', 'govuk'),
  });
  function site(config = sample('yaml')) {
    const made = guideApp(config, { views: views() });
    made.paste(sample('js', 'previewRouter'));
    made.app.get('/flags', sendFlags);
    return made;
  }

  it.each(['/layout', '/own'])('starts and ends a preview from the banner of %s', async (path) => {
    const browser = request.agent(site().app);
    const offer = await browser.get(path).expect(/Our new look[^]*cleaner header[^]*Try it now/);
    await press(browser, offer).expect('Location', path);
    await browser.get('/flags').expect(['new-look']);
    await press(browser, await browser.get(path).expect(/You are previewing[^]*Switch back/));
    await browser.get('/flags').expect([]);
  });

  it.each([
    ['opt-in', 'private'],
    ['opt-out', 'private'],
    [{ filter: 'all', of: ['loggedin', 'opt-in'] }, 'private'],
    ['admin', 'public'],
  ])('with the rule %j, makes a page with the banner %s', async (rule, cache) => {
    const { get } = site({ 'new-look': rule });
    for (const path of ['/layout', '/own'])
      await get(path).expect('Cache-Control', `${cache}, max-age=60`);
    await get('/about')
      .expect('Cache-Control', 'public, max-age=60')
      .expect(/About us/);
  });

  it('lists the previews at /preview', () =>
    site()
      .get('/preview')
      .expect(/Our new look/));

  it('makes a link that shows a hidden flag', async () => {
    const { app, paste } = guideApp({ 'new-look': 'disabled' }, { middleware: false });
    const process = { env: { FEATURES_SECRET: 'long and random' } };
    const { link } = paste(sample('js', 'createPreviewLink'), { process });
    const browser = request.agent(app.use('/preview', previewRouter()).get('/', sendFlags));
    await browser.post(new URL(link).pathname).expect(303);
    await browser.get('/').expect(['new-look']);
  });

  it('keeps a choice on the account, or else in a cookie', async () => {
    const { app, paste, get, post } = guideApp(sample('yaml'), { middleware: false });
    const user = { id: 7 };
    const db = { users: { update: async (id, fields) => Object.assign(user, { id }, fields) } };
    paste(sample('js', 'choices'), { db });
    app.use('/preview', previewRouter()).get('/', sendFlags);
    const choose = () => post('/preview/new-look').type('form').send({ choice: 'on' }).expect(303);
    expect(cookiesOf(await choose().set(as(user)))).toEqual([]);
    await get('/').set(as(user)).expect(['new-look']);
    await get('/')
      .set('Cookie', cookiesOf(await choose()))
      .expect(['new-look']);
  });
});

describePage('docs/guides/templates.md', (sample) => {
  const FLAGS = { lists: 'admin', look: 'opt-in' };

  async function expectListsForAdmins({ app, get }, view, expected) {
    app.get('/', (req, res) => res.render(view, { books: [{ title: 'Emma' }] }));
    expect((await get('/').set(as(ADMIN))).text).toMatch(expected);
    const { text } = await get('/').expect(200);
    expect(text).not.toMatch(/Lists|Emma/);
    return text;
  }

  it.each([
    ['featureEnabled', /<h2>Lists<\/h2>/, /<form/],
    ['enabledItems', /<li>Home<\/li><li>Lists<\/li>/, /<li>Home<\/li>/],
  ])('renders %s in Nunjucks', async (helper, forAdmins, forOthers) => {
    enterFolder({ 'views/page.njk': sample('njk', helper) });
    const site = guideApp(FLAGS, { middleware: false });
    site.paste(sample('js', 'addFeatureHelpers'));
    expect(await expectListsForAdmins(site, 'page.njk', forAdmins)).toMatch(forOthers);
  });

  it.each([
    ['pug', /<h2>Lists<\/h2>/],
    ['ejs', /<h2>Lists<\/h2>/],
    ['handlebars', /<h2>Lists<\/h2>\s*<button>Add Emma/],
  ])('renders %s', async (engine, forAdmins) => {
    const site = guideApp(FLAGS, { middleware: false });
    site.app.set('views', tempFolder({ [`page.${engine}`]: sample(engine) }));
    site.app.engine('handlebars', handlebars({ defaultLayout: false }));
    site.paste(sample('js', 'featureLocals'));
    expect(await expectListsForAdmins(site, `page.${engine}`, forAdmins)).toContain('<form');
  });

  it('styles the class that the page gets', async () => {
    const { get } = guideApp(sample('yaml'), { views: { 'page.njk': sample('njk', '<html') } });
    await get('/page').set(as(ADMIN)).expect('<html class="feat--new-look">\n');
    await get('/page').expect('<html class="">\n');

    const folder = tempFolder({ 'site.scss': sample('scss') });
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(ROOT, join(folder, 'node_modules/express-features'), 'junction');
    const options = { importers: [new NodePackageImporter(folder)], style: 'compressed' };
    expect(compile(join(folder, 'site.scss'), options).css).toBe(
      '.header{background:#fff}html.feat--new-look .header{background:teal}',
    );
  });
});

describePage('docs/guides/proxies.md', (sample) => {
  it("sees the visitor's address and HTTPS only when it trusts the proxy", async () => {
    async function visit(setUp) {
      const { app, paste, get } = guideApp({
        office: { filter: 'ip', in: ['192.0.2.0/24'] },
        half: { filter: 'percentage', percentage: 50 },
      });
      paste(setUp);
      app.use(sendFlags);
      const forwarded = { 'X-Forwarded-For': '192.0.2.7', 'X-Forwarded-Proto': 'https' };
      const { body, headers } = await get('/').set(forwarded);
      return [body.includes('office'), headers['set-cookie'][0].includes('Secure')];
    }
    expect(await visit(sample('js', 'trust proxy'))).toEqual([true, true]);
    expect(await visit('')).toEqual([false, false]);
  });

  it("puts the prefix in the preview's form and a guard's redirect", async () => {
    const { app, paste, get } = guideApp({ look: 'opt-in' }, { middleware: false });
    paste(sample('js', 'basePath'));
    app.use('/new', requireFeature('look', { otherwise: { redirect: '/soon' } }));
    await get('/preview').expect(/action="\/shop\/preview\/look"/);
    await get('/new').expect('Location', '/shop/soon');
  });

  it.each([
    ['admin', 'private, max-age=300'],
    ['enabled', 'public, max-age=300'],
  ])('with the rule %s, sends %s', async (rule, header) => {
    const { paste, get } = guideApp({ 'new-news': rule });
    paste(sample('js', '/news'));
    await get('/news').expect('Cache-Control', header);
  });
});
