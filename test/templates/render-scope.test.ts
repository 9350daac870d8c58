import { promisify } from 'node:util';
import express from 'express';
import { addFeatureHelpers, featureContext, featureMiddleware } from 'express-features';
import session from 'express-session';
import nunjucks from 'nunjucks';
import request from 'supertest';
import { ADMIN, addViews, appWith, as, cookiesOf, listen } from '../support/apps';
import { codesOf, tempFolder, withFlags } from '../support/flags';

const ASK =
  "{{ 'Y' if featureEnabled('lists') else 'n' }}{{ 'Y' if 'lists' in features else 'n' }}";
const views = {
  'ask.njk': ASK,
  'inner.njk': `{% macro ask() %}${ASK}{% endmacro %}`,
  'outer.njk': '{% macro ask() %}{% import "inner.njk" as inner %}{{ inner.ask() }}{% endmacro %}',
  'top.njk': '{% from "outer.njk" import ask %}{{ ask() }}',
  'layout.njk': `${ASK}{% block body %}{% endblock %}`,
  'page.njk': `{% extends "layout.njk" %}{% block body %}{{ '' | pause }}${ASK}
    {%- include "ask.njk" %}{% from "outer.njk" import ask %}{{ '' | pause }}{{ ask() }}{% endblock %}`,
};
const pageFor = (isAdmin) => (isAdmin ? 'Y' : 'n').repeat(8);

/** Holds callbacks back, then runs them all from one callback, as a batching client does. */
function batcher() {
  const waiting = [];
  return (callback) => {
    if (waiting.push(callback) === 1) setImmediate(() => waiting.splice(0).forEach((run) => run()));
  };
}

function equip(app, features, options) {
  const env = addViews(app, features, views, options);
  const later = batcher();
  return env.addFilter('pause', (text, done) => later(() => done(null, text)), true);
}

describe("a request's answers", () => {
  it.each([{}, { noCache: true }])(
    'reach layouts, blocks, includes and imported macros, in 50 interleaved renders (%j)',
    async (options) => {
      const features = withFlags({ lists: 'admin' });
      const store = new session.MemoryStore();
      const [get, later] = [store.get.bind(store), batcher()];
      store.get = (id, done) => later(() => get(id, done));
      const app = express()
        .use(featureMiddleware(features))
        .use(session({ store, secret: 's', resave: false, saveUninitialized: false }))
        .post('/:role', (req, res) => res.json((req.session.user = { roles: [req.params.role] })))
        .get('/', (_req, res) => res.render('page.njk'));
      equip(app, features, options);

      const url = await listen(app);
      const [admin, reader] = await Promise.all(
        ['admin', 'reader'].map(async (role) => cookiesOf(await request(url).post(`/${role}`))),
      );
      const isAdmin = Array.from({ length: 50 }, (_, index) => index % 3 === 0);
      const pages = await Promise.all(
        isAdmin.map((each) =>
          request(url)
            .get('/')
            .set('Cookie', each ? admin : reader),
        ),
      );
      expect(pages.map(({ text }) => text)).toEqual(isAdmin.map(pageFor));
      expect(features.problems).toEqual([]);
    },
  );

  it.each([
    (res) => res.render('own.njk', { features: ['waterproof'] }),
    (res) => Object.assign(res.locals, { features: ['waterproof'] }) && res.render('own.njk'),
  ])('survive a variable of the app named features (%#)', async (render) => {
    const features = withFlags({ lists: 'admin' });
    const app = appWith(features).get('/', (_req, res) => render(res));
    addViews(app, features, { 'own.njk': "{{ features[0] }} {{ featureEnabled('lists') }}" });
    expect((await request(app).get('/').set(as(ADMIN))).text).toBe('waterproof true');
  });

  it('are anonymous on an error page that the middleware never reached', async () => {
    const features = withFlags({ lists: 'admin' });
    const app = express()
      .use((_req, _res, next) => features.run({ user: ADMIN }, () => next(new Error('early'))))
      .use(featureMiddleware(features))
      .use((error, _req, res, next) => (error ? res.status(500).render('page.njk') : next()));
    equip(app, features);
    expect((await request(app).get('/')).text).toBe(pageFor(false));
  });

  it('reach env.render through res.locals, or through featureContext', async () => {
    const features = withFlags({ lists: 'admin' });
    const app = appWith(features)
      .get('/locals', (_req, res) => res.send(env.render('ask.njk', res.locals)))
      .get('/context', featureContext(), (_req, res) => res.send(env.render('ask.njk')));
    const env = equip(app, features);
    await request(app).get('/locals').set(as(ADMIN)).expect('YY');
    await request(app).get('/context').set(as(ADMIN)).expect('YY');
  });
});

describe('a render that pauses', () => {
  const viaMacro = '{% from "outer.njk" import ask %}{{ ask() }}';

  /** An extension that renders its body later, as a caching tag does. */
  const laterTag = (later) => ({
    tags: ['later'],
    parse(parser, nodes) {
      parser.advanceAfterBlockEnd(parser.nextToken().value);
      const body = parser.parseUntilBlocks('endlater');
      parser.advanceAfterBlockEnd();
      return new nodes.CallExtensionAsync(this, 'run', null, [body]);
    },
    run: (_context, body, done) => later(() => body(done)),
  });

  it.each([
    ['loader', true, `${viaMacro}{% include "ask.njk" %}`],
    ['extension', false, `{% later %}${viaMacro}{% endlater %}${viaMacro}`],
    ['filter that renders', false, `{{ 'ask.njk' | renderLater }}${viaMacro}`],
  ])("for an async %s keeps each visitor's answers", async (_what, async, page) => {
    const [features, later] = [withFlags({ lists: 'admin' }), batcher()];
    const flat = { ...views, 'outer.njk': views['inner.njk'], page };
    const source = (path) => ({ src: flat[path], path, noCache: true });
    const getSource = async ? (path, done) => later(() => done(null, source(path))) : source;
    const env = addFeatureHelpers(new nunjucks.Environment({ async, getSource }), features);
    env.addExtension('later', laterTag(later));
    function renderLater(name, done) {
      later(() => this.env.render(name, done));
    }
    env.addFilter('renderLater', renderLater, true);
    const render = (admin) =>
      promisify(env.render).call(env, 'page', { features: features.evaluate({ user: { admin } }) });
    expect(await Promise.all([true, false, true].map(render))).toEqual(['YYYY', 'nnnn', 'YYYY']);
    expect(features.problems).toEqual([]);
  });
});

describe('outside a request', () => {
  function setUp() {
    const features = withFlags({ lists: 'admin' });
    const env = addFeatureHelpers(nunjucks.configure(tempFolder(views)), features);
    return { features, env, admin: { features: features.evaluate({ user: ADMIN }) } };
  }
  const viaMacro = '{% from "outer.njk" import ask %}{{ ask() }}';

  it('the helpers use the set passed as features, however the render starts', () => {
    const { env, admin } = setUp();
    expect(env.render('ask.njk', admin)).toBe('YY');
    expect(env.renderString(viaMacro, admin)).toBe('YY');
    expect(env.getTemplate('ask.njk').render(admin)).toBe('YY');
    expect(
      env.renderString('{% include part %}', { ...admin, part: env.getTemplate('ask.njk') }),
    ).toBe('YY');
    expect(nunjucks.compile("{{ featureEnabled('lists') }}", env).render(admin)).toBe('true');
  });

  it('they are anonymous without one, never as in the last render, and say so', () => {
    const { features, env, admin } = setUp();
    env.render('ask.njk', admin);
    expect(env.render('ask.njk')).toBe('nn');
    expect(nunjucks.compile(viaMacro, env).render()).toBe('nn');
    expect(codesOf(features)).toEqual(['NO_CONTEXT']);
  });

  it('a render inside a global keeps the set when it uses this.env', () => {
    const { env, admin } = setUp();
    env.addGlobal('component', function (name) {
      return this.env.render(name);
    });
    expect(env.renderString("{{ component('ask.njk') }}", admin)).toBe('YY');
  });

  it("a render that the app starts in the middle of a page does not get that page's set", () => {
    const { features, env, admin } = setUp();
    env.addGlobal('email', () => env.render('ask.njk') + env.renderString(viaMacro));
    env.addGlobal('forReader', () =>
      features.run({ user: { id: 2 } }, () => env.render('ask.njk')),
    );
    expect(env.renderString(`{{ forReader() }}{{ email() }}${viaMacro}`, admin)).toBe('nnnnnnYY');
  });

  it('a template that was loaded before the helpers were added gets the set', () => {
    const features = withFlags({ lists: 'admin' });
    const env = nunjucks.configure(tempFolder(views));
    for (const name of ['top.njk', 'outer.njk']) env.getTemplate(name);
    addFeatureHelpers(env, features);
    expect(env.render('top.njk', { features: features.evaluate({ user: ADMIN }) })).toBe('YY');
  });

  it("a template that a global loads for another person does not get the page's set", () => {
    const { features, env, admin } = setUp();
    env.addGlobal('forReader', function () {
      const variables = { features: features.evaluate({ user: { id: 2 } }) };
      return this.env.getTemplate('top.njk').render(variables);
    });
    expect(env.renderString('{% include "top.njk" %}{{ forReader() }}', admin)).toBe('YYnn');
  });

  it('an async filter gets its arguments as they are', async () => {
    const { env, admin } = setUp();
    class Book {}
    env.addFilter('isBook', (given, done) => done(null, given === Book), true);
    const render = promisify(env.renderString);
    expect(await render('{{ Book | isBook }}', { ...admin, Book })).toBe('true');
  });

  it('templates still compile once, and their errors still surface', () => {
    const { env, admin } = setUp();
    const compile = jest.spyOn(nunjucks.compiler, 'compile');
    env.render('ask.njk', admin);
    env.render('ask.njk', admin);
    expect(compile).toHaveBeenCalledTimes(1);
    expect(() => env.render('missing.njk')).toThrow('template not found');
    expect(() => env.renderString('{% if %}')).toThrow('unexpected token');
  });
});
