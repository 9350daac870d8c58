import express from 'express';
import { featureLocals, featureMiddleware, memoryStore, previewRouter } from 'express-features';
import { adminRouter } from 'express-features/admin';
import { engine as handlebars } from 'express-handlebars';
import request from 'supertest';
import { hiddenFieldsOf, textOf } from '../admin/site';
import { addViews, appWith, sendError } from '../support/apps';
import { tempFolder, withFlags } from '../support/flags';

const TITLE = '<i>New</i> & "bold"';
const FLAGS = {
  look: { filter: 'opt-in', title: TITLE, description: '<script>alert(1)</script>', client: true },
  shade: { filter: 'enabled', variants: [{ name: 'teal', value: '#088' }] },
};
const menu = [{ label: 'Home' }, { label: 'Gallery', feature: 'look' }];

const ENGINES = {
  pug: {
    page: `!= previewBanner()
if featureEnabled('look')
  p New page
else
  p Old page
!= featureToolbar()`,
    own: `each preview in featurePreviews({ path: '/try' })
  form(action=preview.action)= preview.title
    each field in preview.fields
      input(type="hidden" name=field.name value=field.value)`,
    rest: `| #{featureVariant('shade')} #{featureValue('look', 'none')} [#{featureClasses()}]
each item in enabledItems(menu)
  |  #{item.label}
!= featuresScript('shade')`,
    frame: 'main!= content',
  },
  ejs: {
    page: `<%- previewBanner() %><p><%= featureEnabled('look') ? 'New' : 'Old' %> page</p><%- featureToolbar() %>`,
    own: `<% for (const preview of featurePreviews({ path: '/try' })) { %>
      <form action="<%= preview.action %>"><%= preview.title %>
      <% for (const field of preview.fields) { %><input type="hidden" name="<%= field.name %>" value="<%= field.value %>"><% } %>
      </form><% } %>`,
    rest: `<%= featureVariant('shade') %> <%= featureValue('look', 'none') %> [<%= featureClasses() %>]<% for (const item of enabledItems(menu)) { %> <%= item.label %><% } %><%- featuresScript('shade') %>`,
    frame: '<main><%- content %></main>',
  },
  hbs: {
    page: `{{{previewBanner}}}{{#with menu}}{{#if (@root.featureEnabled 'look')}}<p>New page</p>{{/if}}{{/with}}
      {{#featureEnabled 'look'}}{{else}}<p>Old page</p>{{/featureEnabled}}{{{featureToolbar}}}`,
    own: `{{#each (featurePreviews path='/try')}}<form action="{{action}}">{{title}}
      {{#each fields}}<input type="hidden" name="{{name}}" value="{{value}}">{{/each}}</form>{{/each}}`,
    rest: `{{featureVariant 'shade'}} {{featureValue 'look' 'none'}} [{{featureClasses}}]{{#each (enabledItems menu)}} {{label}}{{/each}}{{{featuresScript 'shade'}}}`,
    frame: '<main>{{{content}}}</main>',
  },
};

function site(engine) {
  const features = withFlags(FLAGS, { store: memoryStore() });
  const files = Object.entries(ENGINES[engine]).map(([name, text]) => [`${name}.${engine}`, text]);
  const app = appWith(features, { secret: 's' })
    .engine('hbs', handlebars({ defaultLayout: false }))
    .set('views', tempFolder(Object.fromEntries(files)))
    .set('view engine', engine)
    .use(featureLocals())
    .use(['/preview', '/try'], previewRouter({ layout: 'frame' }))
    .use('/admin', adminRouter(features, { authorize: () => 'editor' }))
    .get('/:view', (req, res) => res.render(req.params.view, { menu }))
    .use(sendError);
  return Object.assign(request.agent(app), { features });
}

const press = (agent, page, choice) =>
  agent
    .post(/action="([^"]*)"/.exec(page.text)[1])
    .type('form')
    .send({ ...hiddenFieldsOf(page), choice });

describe.each(Object.keys(ENGINES))('featureLocals, in %s', (engine) => {
  it('shows the banner, whose button gives the new page', async () => {
    const agent = site(engine);
    const page = await agent.get('/page').expect('Cache-Control', 'private');
    expect(textOf(page)).toContain(
      `${TITLE} <script>alert(1)</script> Try it now Not now Old page`,
    );
    expect(page.text).not.toMatch(/<i>|<script>/);
    await press(agent, page, 'on').expect('Location', '/page');
    expect(textOf(await agent.get('/page'))).toMatch(/Switch back New page $/);
    expect(agent.features.problems).toEqual([]);
  });

  it("gives the data for a banner of the app's own", async () => {
    const agent = site(engine);
    const page = await agent.get('/own').expect(/action="\/try\/look">&lt;i&gt;New/);
    await press(agent, page, 'on').expect('Location', '/own');
    await agent.get('/page').expect(/New page/);
  });

  it('shows the toolbar to an editor who has turned it on', async () => {
    const agent = site(engine);
    expect((await agent.get('/page')).text).not.toContain('features-toolbar');
    await agent.post('/admin/toolbar/on');
    const page = await agent.get('/page').expect('Cache-Control', 'private, no-store');
    expect(textOf(page)).toContain(`1 flag on this page ${TITLE} Off`);
    expect(page.text).not.toContain('<i>');
  });

  it('has the other helpers', async () => {
    const agent = site(engine);
    const variants = '{"shade":{"variant":"teal","value":"#088"}}'.replaceAll('"', '&#34;');
    const script = `<script type="application/json" id="features" data-variants="${variants}">["shade"]</script>`;
    await agent.get('/rest').expect(`teal none [] Home${script}`);
    await agent.post('/preview/look').send({ choice: 'on' });
    await agent.get('/rest').expect(`teal none [feat--look] Home Gallery${script}`);
  });

  it("puts the preview pages in the app's layout", () =>
    site(engine)
      .get('/preview')
      .expect(/^<main><link[^]*Try it now[^]*<\/main>$/));
});

describe('featureLocals', () => {
  it('leaves the banner as HTML in Nunjucks, in an app with two engines', async () => {
    const features = withFlags(FLAGS);
    const app = appWith(features).use(featureLocals());
    addViews(app, features, { 'page.njk': '{{ previewBanner(path="/try") }}' });
    app.get('/', (_req, res) => res.render('page.njk'));
    await request(app)
      .get('/')
      .expect(/<form [^>]*action="\/try\/look"/);
  });

  it.each([
    ['before the middleware', featureLocals(), 'MIDDLEWARE_MISSING'],
    ['without being called', featureLocals, 'INVALID_ARGUMENT'],
  ])('says so when it is mounted %s', async (_how, handler, code) => {
    const app = express().use(handler, featureMiddleware(withFlags(FLAGS)), sendError);
    expect((await request(app).get('/')).body.code).toBe(code);
  });
});
