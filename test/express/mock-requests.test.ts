import { EventEmitter } from 'node:events';
import { addFeatureHelpers, featureContext, featureMiddleware } from 'express-features';
import { memoryStore, requireFeature } from 'express-features';
import { featureMonitor } from 'express-features/monitor';
import httpMocks from 'node-mocks-http';
import nunjucks from 'nunjucks';
import { ADMIN } from '../support/apps';
import { eventually, withFlags } from '../support/flags';
import { openOn } from '../support/stores';

const flags = {
  lists: 'admin',
  off: 'disabled',
  look: 'opt-in',
  half: { filter: 'percentage', percentage: 50 },
  local: { filter: 'ip', in: ['127.0.0.1'] },
};

/** What each handler passed to `next`. */
function run({ req, res }, ...handlers) {
  const next = jest.fn();
  for (const handler of handlers) handler(req, res, next);
  return next.mock.calls;
}

describe.each([
  ['no app', {}],
  ['a URL', { url: '/books?page=2' }],
  ['part of an app', { url: '/books', app: { get: () => {} } }],
])('on a request from node-mocks-http with %s', (_name, options) => {
  function mocks(features, more) {
    const made = httpMocks.createMocks({ ...options, ...more }, { eventEmitter: EventEmitter });
    expect(run(made, featureMiddleware(features))).toEqual([[]]);
    return made;
  }

  it('the middleware answers, and sets the visitor cookie', () => {
    const features = withFlags(flags);
    const { req, res } = mocks(features);
    expect(['lists', 'local'].map((name) => req.features.has(name))).toEqual([false, true]);
    req.features.has('half');
    res.writeHead(200, { 'X-Own': '1' }).end();
    expect(Object.keys(res.cookies)).toEqual(['features_visitor']);
    expect(res.getHeaders()).toMatchObject({ 'x-own': '1', 'cache-control': 'private' });
    expect(features.problems).toEqual([]);
  });

  it('the guard opens, moves on or answers', () => {
    const made = mocks(withFlags(flags), { user: ADMIN });
    expect(run(made, featureContext(), requireFeature('lists'))).toEqual([[], []]);
    expect(run(made, requireFeature('off'))).toEqual([['router']]);
    run(made, requireFeature('off', { otherwise: { redirect: '/soon' } }));
    expect(made.res._getRedirectUrl()).toBe('/soon');
  });

  it('the template helpers render', () => {
    const features = withFlags(flags);
    const { res } = mocks(features, { user: ADMIN });
    const html = addFeatureHelpers(new nunjucks.Environment(), features).renderString(
      `{{ featureEnabled('lists') }} {{ 'off' in features }}{{ previewBanner() }}{{ featureToolbar() }}`,
      res.locals,
    );
    expect(html).toMatch(/^true false.*action="\/preview\/look"/s);
  });
});

it("the monitor's middleware counts a request from node-mocks-http", async () => {
  const features = await openOn(memoryStore(), flags);
  const monitor = featureMonitor(features);
  const made = httpMocks.createMocks(
    { url: '/books', user: ADMIN },
    { eventEmitter: EventEmitter },
  );
  const handlers = [featureMiddleware(features), monitor, requireFeature('lists')];
  expect(run(made, ...handlers)).toEqual([[], [], []]);
  made.res.json({}).emit('close');
  await eventually(async () => expect((await monitor.usage('lists')).hours.at(-1).on).toBe(1));
  expect(features.problems).toEqual([]);
});

it('the middleware answers on plain objects', () => {
  const req = { headers: {}, get: () => {}, baseUrl: '/shop' };
  const res = { locals: {}, cookie: jest.fn() };
  const features = withFlags(flags);
  run({ req, res }, featureMiddleware(features));
  req.features.has('half');
  expect([res.cookie.mock.calls.length, features.problems]).toEqual([1, []]);
});
