import express from 'express';
import { createPreviewLink, featureMiddleware, memoryStore, previewRouter } from 'express-features';
import { adminRouter } from 'express-features/admin';
import request from 'supertest';
import { addViews, appWith } from '../support/apps';
import { withFlags } from '../support/flags';

const secret = 's';
const PAGES = ['/banner', '/toolbar', '/try', '/admin/features/look'];

async function site({ options, own = {}, before = [], after = () => [] } = {}) {
  const features = withFlags({ look: 'opt-in' }, { store: memoryStore() });
  const app = appWith(features, { secret, previewPath: '/try', ...options })
    .use((req, res, next) => (before.forEach((prepare) => prepare(req, res)), next()))
    .use('/', after(features), previewRouterAt('/try', own))
    .use('/admin', adminRouter(features, { authorize: () => 'editor', ...own }))
    .get('/:view', (req, res) => res.render(`${req.params.view}.njk`, { own: written(own) }));
  addViews(app, features, {
    'banner.njk': '{{ previewBanner(own) }}',
    'toolbar.njk': '{{ featureToolbar(own) }}',
  });
  const agent = request.agent(app);
  await agent.post('/admin/toolbar/on');
  return Object.assign(agent, { features });
}

const previewRouterAt = (path, options) => express.Router().use(path, previewRouter(options));
const written = ({ csrfToken, csrfField }) => ({ csrfToken: csrfToken?.(), csrfField });

async function tokensIn(agent) {
  const pages = await Promise.all(PAGES.map((page) => agent.get(page).expect(200)));
  return pages.map(({ text }) => /name="(\w+)" value="(token-\w+)"/.exec(text)?.slice(1).join('='));
}

const said = { csrfToken: (_req, res) => `token-${res.statusCode}`, csrfField: 'guard' };
const inLocals = (_req, res) => (res.locals.csrfToken = 'token-local');
const onRequest = (req) => (req.csrfToken = () => 'token-req');
const mountedAgain = (features) => featureMiddleware(features, { secret });

describe('the CSRF token, in the banner, the toolbar and both routers', () => {
  it.each([
    ['is said once to the middleware', { options: said, before: [onRequest] }, 'guard=token-200'],
    ['is inherited by a sub-app', { options: said, after: mountedAgain }, 'guard=token-200'],
    ['is found in res.locals', { before: [inLocals] }, '_csrf=token-local'],
    ['comes from req.csrfToken() first', { before: [inLocals, onRequest] }, '_csrf=token-req'],
    [
      'gives way to their own options',
      { options: said, own: { csrfToken: () => 'token-own', csrfField: 'mine' } },
      'mine=token-own',
    ],
  ])('%s', async (_name, setup, expected) => {
    expect(await tokensIn(await site(setup))).toEqual(PAGES.map(() => expected));
  });

  it('is no unknown key in a JSON write', async () => {
    const agent = await site({ options: said });
    await agent.put('/admin/features/look').send({ rule: 'enabled', guard: 'x' }).expect(200);
  });
});

describe('previewPath', () => {
  it('is said once for the banner and for links', async () => {
    const agent = await site();
    await agent.get('/banner').expect(/action="\/try\/look"/);
    const { body } = await agent.post('/admin/features/look/link').send({});
    expect(new URL(body.url).pathname).toMatch(/^\/try\/link\//);
    expect(createPreviewLink(agent.features, 'look', { secret, expiresIn: 60 })).toMatch(
      /^\/try\/link\//,
    );
  });
});
