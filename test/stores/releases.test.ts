// The stores, backups and exports of earlier releases open whole.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { memoryStore } from 'express-features';
import { hiddenFieldsOf } from '../admin/site';
import { as } from '../support/apps';
import { advanceUntil } from '../support/clock';
import { codesOf, eventually, tempFolder } from '../support/flags';
import { frozenFileStore, frozenJson, frozenText } from '../support/frozen-releases';
import { RELEASES, upgradedSite } from '../support/frozen-releases';
import { freePort } from '../support/servers';
import { describeOnServer } from '../support/stores';

const WITH_MONITOR = ['0.2', '0.3'];

const EXCEPTED = { id: '007' };
const ADMIN = { id: 7, isAdmin: true };
const STAFF = { id: 102, groups: ['staff'] };
/** Inside the first 25% of `basket`. The first four have read it, and two of those hit an error. */
const IN_ROLLOUT = [103, 105, 110, 116, 118, 129, 132, 135, 137, 140, 146, 151, 153, 154, 156, 157];

const SEARCH = { filter: 'loggedin', except: { filter: 'users', users: ['007'] } };
const VARIANTS = [
  { name: 'classic', weight: 50 },
  { name: 'one_page', weight: 50, value: { steps: 1 } },
];
const ROLLOUT_START = { name: 'basket', revision: 1, before: null, author: 'ann' };
const HISTORY = [
  { name: 'reports', revision: 1, before: null, after: 'admin', author: 'ops' },
  { name: 'wallet', revision: 1, before: null, author: 'ed' },
  { name: 'banner', revision: 1, before: null, after: 'enabled', author: 'ann' },
  { name: 'beta', revision: 2, before: 'enabled', after: null, author: 'ann' },
  { name: 'beta', revision: 1, before: null, after: 'enabled', author: 'ann' },
  {
    name: 'checkout',
    revision: 1,
    after: { filter: 'loggedin', variants: VARIANTS },
    author: 'ed',
  },
  { name: 'search', revision: 1, before: null, after: SEARCH, author: 'josé' },
  { name: 'lists', revision: 1, after: 'disabled', author: 'ann', comment: 'Slow queries' },
];

async function expectAnswers({ features, flagsOf }, release) {
  expect(await Promise.all([EXCEPTED, ADMIN, STAFF].map(flagsOf))).toEqual([
    ['checkout', 'banner', 'payments', 'new-menu'],
    ['search', 'checkout', 'reports', 'banner', 'payments', 'new-menu', 'sale'],
    ['search', 'checkout', 'beta', 'banner', 'payments', 'new-menu', 'sale'],
  ]);
  const setOf = (id) => features.evaluate({ user: { id } });
  expect([1, 2, 3, 4, 5, 6].map((id) => setOf(id).variant('checkout'))).toEqual([
    'one_page',
    'classic',
    'classic',
    'classic',
    'one_page',
    'classic',
  ]);
  expect(setOf(1).value('checkout')).toEqual({ steps: 1 });
  expect(setOf(IN_ROLLOUT[0]).has('basket')).toBe(WITH_MONITOR.includes(release));
}

/** `restore` puts the release's data in place, and returns a function that connects to it. */
function storeTests(release, restore, { isOnServer = false } = {}) {
  const upgraded = async () => upgradedSite(release, { store: (await restore())() });

  it('gives the same answers and history, also after a restart', async () => {
    const connect = await restore();
    for (let starts = 0; starts < 2; starts++) {
      const site = await upgradedSite(release, { store: connect() });
      await expectAnswers(site, release);
      const history = WITH_MONITOR.includes(release) ? [ROLLOUT_START, ...HISTORY] : HISTORY;
      expect(await site.features.history()).toMatchObject(history);
      expect(await site.features.history({ author: 'josé' })).toMatchObject([{ name: 'search' }]);
      expect(site.features.status()).toMatchObject({ source: 'store', stale: false });
      await site.features.close();
      expect(codesOf(site.features)).toEqual([]);
    }
  });

  if (WITH_MONITOR.includes(release)) {
    it('goes on guarding a running rollout, with the votes that it had', async () => {
      const { app, get, monitor, features } = await upgraded();
      const plan = { steps: [25, 50, 100], percentage: 25 };
      expect(await monitor.rollout('basket')).toMatchObject({
        ...plan,
        state: 'running',
        inside: 2,
        outside: 3,
      });

      app.get('/basket', (req, res) => res.sendStatus(req.features.has('basket') ? 500 : 200));
      for (const id of IN_ROLLOUT)
        await get('/basket').set(as({ id })).set('X-Forwarded-For', `198.18.0.${id}`);
      await advanceUntil(async () =>
        expect(await monitor.rollout('basket')).toMatchObject({ ...plan, state: 'rolled-back' }),
      );
      expect(features.evaluate({ user: { id: IN_ROLLOUT[0] } }).has('basket')).toBe(false);
    });

    it('keeps the usage', async () => {
      const { hours, routes } = await (await upgraded()).monitor.usage('basket');
      expect([hours[0].hour, routes[0]]).toEqual(['2027-01-01T07:00:00.000Z', '/basket']);
    });
  }

  // The rest depend only on the entries, which are the same in every store.
  if (isOnServer) return;

  it('shows each changed flag on the dashboard', async () => {
    const { asEditor, features } = await upgraded();
    const flagPages = [ROLLOUT_START, ...HISTORY].map(({ name }) => `/features/${name}`);
    for (const path of ['/features', '/overrides', '/recentchanges', '/reviews', ...flagPages])
      await asEditor('get', path).expect(200);
    expect(codesOf(features)).toEqual([]);
  });

  it('lets a kill be undone', async () => {
    const { features, flagsOf } = await upgraded();
    const [kill] = await features.history({ name: 'lists' });
    expect(await features.revert(kill.id, { revision: 1 })).toMatchObject({ revision: 2 });
    expect(await flagsOf(STAFF)).toContain('lists');
  });

  it('lets a waiting proposal be approved', async () => {
    const { asEditor, features, flagsOf } = await upgraded();
    const { entries } = (await asEditor('get', '/reviews.json')).body;
    expect(entries).toMatchObject([
      { name: 'help', after: 'enabled', author: 'pat', comment: 'Ready', outdated: false },
    ]);
    await asEditor('post', `/reviews/${entries[0].id}/approve`).accept('json').expect(200);
    expect(await flagsOf(STAFF)).toContain('help');
    expect(await features.history({ name: 'help' })).toMatchObject([
      { author: 'pat', approver: 'ed' },
    ]);
  });

  if (release === '0.3') {
    it("remembers a killed flag's prerequisite", async () => {
      const { asEditor, features, flagsOf } = await upgraded();
      const post = (step, fields) =>
        asEditor('post', `/features/wallet/${step}`).type('form').send(fields);
      const shown = await post('confirm', { typed: 1, action: 'everyone' }).redirects(1);
      await post('save', hiddenFieldsOf(shown)).expect('Location', /saved/);
      expect(await flagsOf(STAFF)).toContain('wallet');
      await features.set('payments', 'disabled');
      expect(await flagsOf(STAFF)).not.toContain('wallet');
    });
  }
}

/** A backup names its server's port, which differs in each run. The entries stay as they were. */
function backupFor(release, port) {
  const { format, state } = frozenJson(release, 'backup.json');
  state.origin = state.origin.replace(/:\d+/, `:${port}`);
  const checksum = createHash('sha256').update(JSON.stringify(state)).digest('hex');
  return backupWith(JSON.stringify({ format, checksum, state }));
}

const backupWith = (text) => join(tempFolder({ 'backup.json': text }), 'backup.json');

describe.each(RELEASES)('The file store of %s', (release) => {
  storeTests(release, () => {
    const store = frozenFileStore(release);
    return () => store;
  });
});

it.each(RELEASES)('imports an export of %s', async (release) => {
  const site = await upgradedSite(release, { store: memoryStore() });
  await site.asEditor('post', '/import.json').send(frozenJson(release, 'export.json')).expect(200);
  await expectAnswers(site, release);
  expect(codesOf(site.features)).toEqual([]);
});

describeOnServer('Redis', 'earlier releases', (server) => {
  describe.each(WITH_MONITOR)('the store of %s', (release) => {
    storeTests(
      release,
      async () => {
        for (const command of frozenJson(release, 'redis.json')) await server.run(...command);
        return server.store;
      },
      { isOnServer: true },
    );
  });

  describe.each(RELEASES)('a backup of %s', (release) => {
    it('answers during an outage', async () => {
      const port = await freePort();
      const store = server.store({ url: server.urlAt(port), backup: backupFor(release, port) });
      const site = await upgradedSite(release, { store });
      await expectAnswers(site, release);
      expect(site.features.status().source).toBe('backup');
      const codes = codesOf(site.features).filter((code) => code !== 'MONITOR_FAILED');
      expect(codes).toEqual(['STORE_UNAVAILABLE']);
    });

    it('fills an empty store, with its waiting proposal', async () => {
      const backup = backupWith(frozenText(release, 'backup.json'));
      const first = await upgradedSite(release, { store: server.store({ backup }) });
      expect(codesOf(first.features)).toEqual(['STORE_LOST_DATA']);

      const second = await upgradedSite(release, { store: server.store() });
      await eventually(() => expectAnswers(second, release));
      const { entries } = (await second.asEditor('get', '/reviews.json')).body;
      expect(entries).toMatchObject([{ name: 'help', outdated: false }]);
      expect(codesOf(second.features)).toEqual([]);
    });
  });
});

describeOnServer('PostgreSQL', 'earlier releases', (server) => {
  describe.each(WITH_MONITOR)('the store of %s', (release) => {
    storeTests(
      release,
      async () => {
        await server.run(frozenText(release, 'postgres.sql'));
        // Counts expire by the server's clock, which a test can't turn back.
        await server.run("UPDATE features_monitor SET expires = now() + interval '1 day'");
        return server.store;
      },
      { isOnServer: true },
    );
  });
});
