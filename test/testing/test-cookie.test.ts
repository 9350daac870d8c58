import { featureMiddleware, previewRouter } from 'express-features';
import { testCookie } from 'express-features/testing';
import request from 'supertest';
import { inside, site } from '../monitor/site';
import { ADMIN, addViews, appWith, as } from '../support/apps';
import { advance } from '../support/clock';
import { codesOf, withFlags } from '../support/flags';

const FLAGS = {
  lists: { filter: 'disabled', locked: true },
  staff: { filter: 'enabled', except: 'admin' },
  look: { filter: 'opt-in', variants: ['red', 'green'] },
  child: { filter: 'feature', feature: 'look', variant: 'green' },
};
const header = (secret, answers) => Object.values(testCookie(secret, answers)).join('=');

function shop(options = { testSecret: 's' }) {
  const features = withFlags(FLAGS);
  const app = appWith(features, options)
    .use('/preview', previewRouter())
    .use('/sub', featureMiddleware(features, { cacheHeaders: false }))
    .get('/banner', (_req, res) => res.render('banner.njk'))
    .get('/plain', (_req, res) => res.set('Cache-Control', 'public').end())
    .get(['/', '/sub'], (req, res) => {
      req.features.add('lists', () => false);
      res.json(req.features);
    });
  addViews(app, features, { 'banner.njk': '{{ previewBanner() }}' });
  return { features, get: (cookie, path = '/') => request(app).get(path).set('Cookie', cookie) };
}

it('forces answers as withFeatures does, also in a sub-app, and shows no banner', async () => {
  const { features, get } = shop();
  const cookie = header('s', { lists: true, staff: true, look: 'green' });
  for (const path of ['/', '/sub'])
    await get(cookie, path).set(as(ADMIN)).expect(['lists', 'staff', 'look', 'child']);
  await get(cookie, '/banner').expect('');
  await get(header('s', { staff: false })).expect([]);
  expect(features.problems).toEqual([]);
});

it('keeps every response out of every cache', () =>
  shop().get(header('s', {}), '/plain').expect('Cache-Control', 'private, no-store'));

it.each([
  ['no testSecret', { secret: 's' }],
  ['an empty one', { testSecret: '' }],
  ['another one', { testSecret: 'other' }],
])('does nothing with %s', async (_what, options) => {
  const [{ get }, cookie] = [shop(options), header('s', { staff: false })];
  await get(cookie).expect(['staff']);
  await get(cookie, '/plain').expect('Cache-Control', 'public');
});

it('lasts a day, can not be altered, and counts behind a stale one', async () => {
  const [{ get }, cookie] = [shop(), header('s', { staff: false })];
  await get(cookie.replace('=1.', '=1.9')).expect(['staff']);
  await get(`features_test=junk; ${cookie}`).expect([]);
  advance(86_400_000);
  await get(cookie).expect(['staff']);
});

it('opens a cookie of version 1', () => {
  const frozen =
    'features_test=1.7258204800000.eyJzdGFmZiI6ZmFsc2V9.qie_z7wCv9GS7ymzSfF88tLZE-_Z8mIqiIO80c6vS-0';
  return shop().get(frozen).expect([]);
});

it('reports a flag or a variant that the config lacks, and leaves that flag off', async () => {
  const { features, get } = shop();
  await get(header('s', { list: true, look: 'blue' })).expect(['staff']);
  expect(codesOf(features)).toEqual(['UNKNOWN_FEATURE', 'INVALID_ARGUMENT']);
});

it.each([
  [undefined, {}, 'the secret must be'],
  ['s', { a: 1 }, 'the answers must be'],
  ['s', { ['a'.repeat(4000)]: true }, 'do not fit in a cookie'],
])('refuses what it can not use (%#)', (secret, answers, message) =>
  expect(() => testCookie(secret, answers)).toThrow(message),
);

it('counts in no rollout', async () => {
  const { monitor, visit, reaches } = await site({ middleware: { testSecret: 's' } });
  await monitor.startRollout('checkout', { steps: [50, 100] });
  const [person, ...robots] = inside(50, 30);
  await visit(robots, 'status=500', { headers: { Cookie: header('s', { checkout: true }) } });
  await visit([person], 'status=500');
  await reaches({ state: 'running', inside: 1 });
});
