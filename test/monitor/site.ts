import { request } from 'node:http';
import { featureMiddleware, memoryStore, requireFeature } from 'express-features';
import { featureMonitor } from 'express-features/monitor';
import express from 'express';
import { SlowThresholds } from '../../src/monitor/requests/slow-thresholds';
import { as, listen, logInFromHeader } from '../support/apps';
import { advance, advanceUntil } from '../support/clock';
import { withFlags } from '../support/flags';
import { openOn } from '../support/stores';

export const FLAGS = {
  checkout: { filter: 'usergroup', usergroup: ['staff'], title: 'New checkout' },
  look: { filter: 'enabled', variants: ['green'] },
  child: { filter: 'feature', feature: 'look' },
  quiet: 'disabled',
};

export const HOUR = 3_600_000;

/** The quick tests leave these out. */
export const slowIt = globalThis.IS_QUICK ? it.skip : it;

/** Far cheaper than `fetch`, and the tests send tens of thousands. It rejects if the answer breaks off. */
export const send = (url, options) =>
  new Promise((resolve, reject) => {
    const sent = request(url, options, (response) => {
      let text = '';
      response.on('data', (chunk) => (text += chunk)).on('error', reject);
      response.on('end', () => resolve({ headers: response.headers, text }));
    });
    sent.on('error', reject).end();
  });

export const SLOW_MS = 2000;
const { isSlow } = SlowThresholds.prototype;

/** A busy machine holds up a request now and then, and two such votes could hold a step back. */
function ignoreShortDelays() {
  jest.spyOn(SlowThresholds.prototype, 'isSlow').mockImplementation(function (route, ms) {
    return isSlow.call(this, route, ms < SLOW_MS ? 0 : ms);
  });
}

/** One process of a fleet. A request says in its query how it is to end. */
export async function site({
  store = memoryStore(),
  flags = FLAGS,
  options,
  middleware,
  before = [],
  after = [],
  setUp,
  isHeard = true,
  ...more
} = {}) {
  ignoreShortDelays();
  const features = await openOn(store, flags, more);
  const monitor = featureMonitor(features, options);
  const events = [];
  if (isHeard) features.on('rollout', (event) => events.push(event));
  const app = express().set('trust proxy', 'loopback');
  app.use(
    logInFromHeader,
    before,
    featureMiddleware(features, { secret: 'one', ...middleware }),
    monitor,
    after,
  );
  setUp?.(app, monitor, features);
  const answer = (req, res) => {
    const isOn = req.features.has('checkout');
    res.status(Number(req.query.status ?? 200));
    // Unfinished, which counts as slow, and takes no time.
    if ('drop' in req.query) res.write('.', () => res.destroy());
    else res.json(isOn);
  };
  app.get('/pay/:order', answer).get('/new', requireFeature('checkout'), answer);
  const url = await listen(app);

  /** Each user has an address of their own, unless one is given. */
  async function visit(users, query = '', { path = '/pay/1', address, headers } = {}) {
    for (const user of users) {
      const from = address ?? `198.18.${user.id >> 8}.${user.id & 255}`;
      const sent = { ...as(user), 'X-Forwarded-For': from, ...headers };
      await send(`${url}${path}?${query}`, { headers: sent }).catch((error) => {
        if (query !== 'drop') throw error;
      });
    }
  }
  const isAt = async (wanted) => expect(await monitor.rollout('checkout')).toMatchObject(wanted);
  const reaches = (wanted) => advanceUntil(() => isAt(wanted));

  /** Lets this long pass, and waits until the monitor has done all that it then does. */
  async function passTime(ms) {
    // `usage` waits for whatever the monitor is doing.
    await monitor.usage('checkout');
    advance(ms);
    await monitor.usage('checkout');
  }
  return { features, monitor, events, url, visit, isAt, reaches, passTime };
}

/** Users who are inside, or outside, this share of "checkout". */
export function users(isInside, percentage, count, fields) {
  const share = withFlags({ checkout: { filter: 'percentage', percentage } });
  const found = [];
  for (let id = 1; found.length < count; id++) {
    if (share.evaluate({ user: { id } }).has('checkout') === isInside)
      found.push({ id, ...fields });
  }
  return found;
}

export const inside = (...args) => users(true, ...args);
export const outside = (...args) => users(false, ...args);
