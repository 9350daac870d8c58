// What each release stored after the same steps, in `test/fixtures/release-*`. Those files are never
// regenerated. Each override was made while `banner` was `disabled` in the file, which then became `admin`.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { featureMiddleware, fileStore, previewRouter } from 'express-features';
import { adminRouter } from 'express-features/admin';
import { featureMonitor } from 'express-features/monitor';
import request from 'supertest';
import { as, listen, logInFromHeader, sendFlags } from './apps';
import { afterTest } from './cleanup';
import { open, ROOT, tempFolder } from './flags';

export const RELEASES = ['0.1', '0.2', '0.3'];

const SECRET = 'a frozen secret';
const SOON_AFTER_FREEZING = Date.parse('2027-01-01T08:00Z');
const ROLES = { ed: 'editor', pat: 'proposer' };

const pathOf = (release, name = '') => join(ROOT, 'test/fixtures', `release-${release}`, name);

export const frozenText = (release, name) => readFileSync(pathOf(release, name), 'utf8');
export const frozenJson = (release, name) => JSON.parse(frozenText(release, name));

/** A copy of the release's file store, with its history and the monitor's numbers. */
export function frozenFileStore(release) {
  const folder = tempFolder();
  cpSync(pathOf(release), folder, { recursive: true });
  return fileStore(join(folder, 'store.json'));
}

/** Lets the clock run from when the links, the toolbar and the rollout's step were new. */
function turnClockBack() {
  if (jest.isMockFunction(Date.now)) return;
  const [now, gap] = [Date.now, SOON_AFTER_FREEZING - Date.now()];
  const spy = jest.spyOn(Date, 'now').mockImplementation(() => now() + gap);
  afterTest(() => spy.mockRestore());
}

/** The app that left the fixtures, upgraded to the present code. */
export async function upgradedSite(release, { store = frozenFileStore(release), middleware } = {}) {
  turnClockBack();
  const config = pathOf(release, 'features.yml');
  const features = open({ config, store, environment: 'production', watch: false });
  const monitor = featureMonitor(features);
  const app = express()
    .set('trust proxy', 'loopback')
    .use(logInFromHeader, featureMiddleware(features, { secret: SECRET, ...middleware }), monitor)
    .use('/preview', previewRouter())
    .use('/admin', adminRouter(features, { authorize: (req) => ROLES[req.user?.id], monitor }))
    .get('/', sendFlags);
  const url = await listen(app);
  await features.ready();
  const get = (path) => request(url).get(path);
  return {
    features,
    monitor,
    app,
    url,
    get,
    flagsOf: async (user) => (await get('/').set(as(user)).expect(200)).body,
    asEditor(method, path) {
      const agent = request(url);
      return agent[method](`/admin${path}`).set(as({ id: 'ed' }));
    },
  };
}
