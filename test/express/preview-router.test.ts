import express from 'express';
import { previewRouter } from 'express-features';
import helmet from 'helmet';
import nunjucks from 'nunjucks';
import request from 'supertest';
import { ADMIN, addViews, appWith, as, cookiesOf, sendError, sendFlags } from '../support/apps';
import { tempFolder, withFlags } from '../support/flags';

const flags = {
  look: { filter: 'opt-in', title: 'New <b>look</b>', description: 'Tom & "Jerry"' },
  fresh: 'opt-out',
  staff: { filter: 'all', of: ['admin', 'opt-in'] },
  launched: ['enabled', 'opt-in'],
  lists: 'admin',
};

function site(options, features = withFlags(flags)) {
  return appWith(features).use(helmet()).use('/try', previewRouter(options)).get('/', sendFlags);
}

const post = (agent, name, body) => agent.post(`/try/${name}`).type('form').send(body);

describe('choosing a preview', () => {
  it('changes the same URL, until the visitor switches back', async () => {
    const agent = request.agent(site());
    const response = await post(agent, 'look', { choice: 'on', returnTo: '/?page=2' });
    expect([response.status, response.headers.location]).toEqual([303, '/?page=2']);
    expect((await agent.get('/')).body).toContain('look');
    await post(agent, 'look', { choice: 'off' });
    expect((await agent.get('/')).body).not.toContain('look');
  });

  it('keeps each choice apart, and only default forgets one', async () => {
    const agent = request.agent(site());
    const after = async (name, choice) => {
      await post(agent, name, { choice }).expect(303);
      return (await agent.get('/')).body;
    };
    expect(await after('fresh', 'dismiss')).toEqual(['fresh', 'launched']);
    expect(await after('fresh', 'off')).toEqual(['launched']);
    expect(await after('look', 'on')).toEqual(['look', 'launched']);
    expect(await after('look', 'dismiss')).toEqual(['look', 'launched']);
    expect(await after('fresh', 'default')).toEqual(['look', 'fresh', 'launched']);
    expect(await after('gone', 'default')).toEqual(['look', 'fresh', 'launched']);
    expect(cookiesOf(await post(agent, 'look', { choice: 'default' }))).toEqual([
      'features_preview=',
    ]);
  });

  it('takes and gives JSON', async () => {
    const agent = request.agent(site());
    const response = await agent.post('/try/look').accept('json').send({ choice: 'on' });
    expect([response.status, response.body]).toEqual([200, { name: 'look', choice: 'on' }]);
    expect((await agent.get('/try/look').accept('json')).body).toMatchObject({
      active: true,
      choice: 'on',
    });
  });

  it('redirects after a JSON body unless JSON is asked for', async () => {
    await request(site()).post('/try/look').send({ choice: 'on' }).expect(303);
  });

  it("works behind the app's own body parsers", async () => {
    const app = express().use(express.json(), express.urlencoded({ extended: true }), site());
    await post(request(app), 'look', { choice: 'on' }).expect(303);
    await request(app).post('/try/look').accept('json').send({ choice: 'on' }).expect(200);
  });

  it.each(['staff', 'launched', 'lists', 'unknown', '__proto__'])('is 404 for %s', async (name) => {
    const response = await post(request(site()), name, { choice: 'on' });
    expect([response.status, cookiesOf(response)]).toEqual([404, []]);
    await request(site()).get(`/try/${name}`).expect(404);
  });

  it.each([
    ['form', 'choice=maybe', 400],
    ['form', 'choice=on&choice=off', 400],
    ['text', 'choice=on', 400],
    ['json', '{"choice":', 400],
    ['json', '["on"]', 400],
    ['form', `choice=on&pad=${'x'.repeat(20_000)}`, 413],
  ])('refuses a bad %s body (%#)', async (type, body, status) => {
    const response = await request(site()).post('/try/look').accept('json').type(type).send(body);
    expect([response.status, response.body.code]).toEqual([status, 'BAD_REQUEST']);
  });

  it.each([
    '//other.example',
    '/\\other.example',
    '/\t/other.example',
    'https://other.example',
    'javascript:alert(1)',
    '/a\r\nSet-Cookie: a=1',
    ['/a', '/b'],
  ])('returns to / in place of %j', async (returnTo) => {
    await post(request(site()), 'look', { choice: 'on', returnTo }).expect('Location', '/');
  });

  it.each([
    [{ 'Sec-Fetch-Site': 'cross-site', Origin: 'null' }, 403],
    [{ 'Sec-Fetch-Site': 'same-site' }, 403],
    [{ Origin: 'https://other.example' }, 403],
    [{ Origin: 'nonsense' }, 403],
    [{ 'Sec-Fetch-Site': 'same-origin', Origin: 'null' }, 303],
    [{ Origin: 'null' }, 303],
    [{ Origin: 'http://shop.example', Host: 'shop.example' }, 303],
    [{ Origin: 'https://shop.example', 'X-Forwarded-Host': 'shop.example' }, 303],
  ])('answers %j with %i', async (headers, status) => {
    const response = await post(request(site()), 'look', { choice: 'on' }).set(headers);
    expect([response.status, cookiesOf(response).length]).toEqual([status, status === 303 ? 1 : 0]);
  });
});

describe('the preview pages', () => {
  it('list what this visitor could change, and emit no evaluation', async () => {
    const features = withFlags(flags);
    const evaluated = jest.fn();
    const app = site({}, features.on('evaluation', evaluated));
    const { body, headers } = await request(app).get('/try').accept('json');
    expect(body.previews).toEqual([
      {
        name: 'look',
        title: 'New <b>look</b>',
        description: 'Tom & "Jerry"',
        active: false,
        choice: 'default',
      },
      { name: 'fresh', title: 'Fresh', active: true, choice: 'default' },
    ]);
    expect(headers['cache-control']).toBe('private, no-store');
    const forAdmin = await request(app).get('/try').accept('json').set(as(ADMIN));
    expect(forAdmin.body.previews.map(({ name }) => name)).toEqual(['look', 'fresh', 'staff']);
    expect(evaluated).not.toHaveBeenCalled();
  });

  it.each([
    ['new-home', 'New home'],
    ['design_refresh', 'Design refresh'],
    ['shop.newCheckout', 'Shop new checkout'],
    ['NEW_SEARCH', 'New search'],
    ['exportAsPDF', 'Export as PDF'],
  ])('call the flag %s, which has no title, %j', async (name, title) => {
    const app = site({}, withFlags({ [name]: 'opt-in' }));
    expect((await request(app).get(`/try/${name}`).accept('json')).body.title).toBe(title);
  });

  it.each(['/try/%', '/try/link/%E0%A4'])('answer %s with a page of their own', async (url) => {
    for (const call of [request(site()).get(url), request(site()).post(url)])
      await call.expect(404, /The link is incomplete/);
  });

  it.each(['/try', '/try/look?choice=on'])(
    'keep text as text at %s, and change nothing',
    async (url) => {
      const response = await request(site()).get(url);
      expect(response.text).toContain('New &lt;b&gt;look&lt;/b&gt;');
      expect(response.text).toContain('action="/try/look"');
      expect(response.text).not.toMatch(/<b>|<script|<style|style=/);
      expect(cookiesOf(response)).toEqual([]);
    },
  );

  it('serve the stylesheet that they link to', async () => {
    const [, href] = /rel="stylesheet" href="(.*?)"/.exec((await request(site()).get('/try')).text);
    await request(site()).get(href).expect(200).expect('Content-Type', /css/);
  });

  it('handle names in any script', async () => {
    const agent = request.agent(site({}, withFlags({ 'v2:新.css': 'opt-in' })));
    const [, action] = /action="(.*?)"/.exec((await agent.get('/try')).text);
    await agent.post(action).type('form').send({ choice: 'on' });
    expect((await agent.get('/')).body).toEqual(['v2:新.css']);
  });

  it.each(['{% block content %}{% endblock %}', '{{ content }}'])(
    "go in the app's layout, at %s",
    async (slot) => {
      const features = withFlags(flags);
      const app = site({ layout: 'base' }, features).set('view engine', 'njk');
      const layout = `{{ brand }}|{{ title }}|{{ featureEnabled('lists') }}|{{ previewBanner() }}|${slot}`;
      addViews(app, features, { 'base.njk': layout });
      app.locals.brand = 'Shop';
      const { text } = await request(app).get('/try').set(as(ADMIN));
      expect(text).toMatch(/^Shop\|Previews\|true\|\|<link[^]*<form/);
    },
  );

  it('go in a layout that is rendered as any view engine', async () => {
    const views = tempFolder({ 'base.html': '<main>{{ content | safe }}</main>' });
    const app = site({ layout: 'base.html' }).set('views', views);
    app.engine('html', (path, data, done) => nunjucks.configure(views).render(path, data, done));
    expect((await request(app).get('/try')).text).toMatch(/^<main><link[^]*<form/);
  });

  it('say so when the layout has no place for them', async () => {
    const features = withFlags(flags);
    const app = site({ layout: 'base.njk' }, features).use(sendError);
    addViews(app, features, { 'base.njk': '{% block main %}{% endblock %}' });
    expect((await request(app).get('/try')).body.message).toContain('{% block content %}');
  });

  it("carry the app's CSRF token", async () => {
    const own = site({ csrfToken: () => 'a"b', csrfField: 'token' });
    expect((await request(own).get('/try')).text).toContain('name="token" value="a&quot;b"');
    const usual = site();
    usual.request.csrfToken = () => 'abc';
    expect((await request(usual).get('/try/look')).text).toContain('name="_csrf" value="abc"');
  });
});
