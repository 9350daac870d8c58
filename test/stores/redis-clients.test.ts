import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { driverOf } from '../../src/stores/store';
import { afterTest } from '../support/cleanup';
import { advanceUntil } from '../support/clock';
import { eventually, ROOT } from '../support/flags';
import { startProxy } from '../support/proxy';
import { librariesFor, newClient } from '../support/redis-clients';
import { describeWithRedis, useServers } from '../support/redis-servers';
import { startCluster, startSentinel, startSingle } from '../support/redis-servers';
import { connected, connectionTo, expectChannels } from '../support/redis-stores';
import { openWith, runScript, storeOn } from '../support/redis-stores';
import { freePort } from '../support/servers';
import { becomes, openOn } from '../support/stores';

const MANUAL = readFileSync(join(ROOT, 'docs/reference/redis.md'), 'utf8');

function documentedAcl(type) {
  const [rule] = /^ACL SETUSER .*/m.exec(MANUAL);
  const more = type === 'cluster' ? / \| `(\+cluster.*)`/.exec(MANUAL)[1].replace('\\', '') : '';
  return `${rule} ${more}`.trim().split(' ');
}

/** What holds for every kind of client. */
function clientTests(type, servers, library) {
  let client;
  beforeEach(async () => (client = await connected(newClient(library, servers.place))));
  const storeWith = (settings, place = servers.place) =>
    storeOn(newClient(library, place, settings));

  it('writes, hears of a change, and reads the history', async () => {
    const [writer, peer] = [await openOn(storeOn(client)), await openOn(storeOn(client))];
    await expectChannels(servers, ['{features}:changed']);
    const kill = await writer.set('lists', 'disabled', { author: '用户', comment: 'a\0b' });
    await becomes(peer, 'lists', false);
    const revival = await peer.revert(kill.id);
    expect(await writer.history()).toEqual([revival, kill]);
    expect([...writer.problems, ...peer.problems]).toEqual([]);
  });

  it('passes on each message of the channel', async () => {
    const push = jest.fn();
    afterTest(connectionTo(storeOn(client)).subscribe({ push, end: () => {} }));
    await eventually(() => expect(push).toHaveBeenCalledTimes(1));
    await servers.masters[0].run('PUBLISH', '{features}:changed', '');
    await eventually(() => expect(push).toHaveBeenCalledTimes(2));
  });

  it.each(type === 'cluster' ? ['{shop}:', 'a{', 'a{}b'] : ['shop:'])(
    'puts the keyPrefix %s before the keys and the channel',
    async (keyPrefix) => {
      const app = await connected(newClient(library, servers.place, { keyPrefix }));
      const features = await openOn(storeOn(app, { prefix: 'eu:' }));
      await features.set('lists', 'disabled');
      const start = `${type === 'cluster' && keyPrefix === 'a{}b' ? '{features}' : ''}${keyPrefix}`;
      expect((await servers.runOnAll('KEYS', '*')).flat().sort()).toEqual(
        ['index', 'log', 'state'].map((key) => `${start}eu:{features}:${key}`),
      );
      await expectChannels(servers, [`${start}eu:{features}:changed`]);
      const byPrefix = await openOn(storeOn(client, { prefix: `${keyPrefix}eu:` }));
      expect([byPrefix.evaluate().has('lists'), features.problems]).toEqual([false, []]);
    },
  );

  it('works over TLS with a private CA, and with the least rights in the manual', async () => {
    await servers.runOnAll(...documentedAcl(type));
    afterTest(() => servers.runOnAll('ACL', 'DELUSER', 'flags'));
    const ca = readFileSync(servers.caFile);
    const settings = { ca, username: 'flags', password: 'a-long-password' };
    // The app's own client may need more rights, so it does not connect.
    const app = newClient(library, servers.place, settings);

    const features = await openOn(storeOn(app));
    await expectChannels(servers, ['{features}:changed']);
    await features.revert((await features.set('lists', 'disabled')).id);
    expect(await features.history()).toHaveLength(2);
    expect(await connectionTo(storeOn(app)).clock()).toBeCloseTo(Date.now(), -5);
    const refused = (await servers.runOnAll('ACL', 'LOG')).flat().map((entry) => entry[7]);
    expect(refused.filter((what) => !/^client|^AUTH|^HELLO/i.test(what))).toEqual([]);
    expect(features.problems).toEqual([]);
  });

  it('says why it cannot connect, and shows no password', async () => {
    const features = await openOn(storeWith({ password: 'not-the-password' }));
    const { message } = await features.set('lists', 'disabled').catch((error) => error);
    expect(message).toMatch(/(WRONGPASS|NOAUTH).*was not stored/);
    expect(message).not.toContain('not-the-password');
  });

  it('leaves no connection open, even one that is closed while it connects', async () => {
    const count = async () =>
      (await servers.runOnAll('CLIENT', 'LIST')).join('').match(/ user=counted /g)?.length ?? 0;
    await servers.runOnAll('ACL', 'SETUSER', 'counted', 'on', '>counted', '~*', '&*', '+@all');
    const store = storeWith({ username: 'counted', password: 'counted' });
    const connection = driverOf(store).connect();
    for (let wait = 0; wait < 12; wait++) {
      const stop = connection.subscribe({ push: () => {}, end: () => {} });
      if (wait > 0) await new Promise((resolve) => setTimeout(resolve, wait));
      stop();
    }
    const features = await openOn(store);
    await features.set('lists', 'disabled');
    await expectChannels(servers, ['{features}:changed']);
    await Promise.all([features.close(), connection.close()]);
    await eventually(async () => expect(await count()).toBe(0));
  });

  it('lets a script end', async () => {
    const result = await runScript(servers, storeOn(client), { library, place: servers.place });
    expect(result).toMatchObject({ problems: [], stderr: '' });
  });

  if (type === 'single') return;

  it('has the same label whatever the order of the nodes', () => {
    const labelOf = (ports) => driverOf(storeWith({}, { ...servers.place, ports })).label;
    expect(labelOf([7001, 7000])).toBe(labelOf([7000, 7001]));
    expect(labelOf([7001, 7000])).toContain('at 127.0.0.1:7000,127.0.0.1:7001');
  });

  it('passes over a listed node that is down', async () => {
    const ports = [await freePort(), ...servers.place.ports];
    const features = await openOn(storeWith({}, { ...servers.place, ports }));
    await features.set('lists', 'disabled');
    expect(features.problems).toEqual([]);
  });
}

function describeServers(type, start, moreTests = () => {}) {
  describeWithRedis(`Redis, ${type}`, () => {
    const servers = useServers(start);
    describe.each(librariesFor(type))('through %s', (library) => {
      clientTests(type, servers, library);
    });
    moreTests(servers, ({ place }) =>
      Promise.all(librariesFor(type).map((library) => openWith(library, place))),
    );
  });
}

/** Moving the clock would renew the connections, and so hide a failure to follow the master. */
const becomesAtSync = (app, name, isOn) =>
  eventually(async () => {
    await app.sync();
    expect(app.evaluate().has(name)).toBe(isOn);
  });

/** Each app in turn makes a change, as soon as it can, and every app gets it. */
async function expectToShareChanges(apps, name) {
  for (const writer of apps) {
    const isOn = !writer.evaluate().has(name);
    await eventually(() => writer.set(name, isOn));
    for (const app of apps) await becomesAtSync(app, name, isOn);
  }
}

describeServers('single', startSingle);

describeServers('sentinel', startSentinel, (servers) => {
  it.each(librariesFor('sentinel'))('%s passes over a sentinel that stalls', async (library) => {
    const proxy = await startProxy(servers.sentinel.port);
    proxy.stallAll();
    const place = { ...servers.place, ports: [proxy.port, servers.sentinel.port] };
    const features = await openOn(storeOn(newClient(library, place, { database: 2 })));
    await features.set('lists', 'disabled');
    expect(await servers.masters[0].run('INFO', 'keyspace')).toContain('db2:keys=3');
    await eventually(() => expect(proxy.connections()).toBe(0));
    expect(features.problems).toEqual([]);
  });

  it.each([
    [
      'is killed',
      async ({ sentinel, masters }) => {
        await masters[0].kill();
        await sentinel.run('SENTINEL', 'SET', 'main', 'down-after-milliseconds', 1000);
      },
    ],
    [
      'is replaced, and goes on answering',
      async ({ sentinel, masters }) => {
        // Otherwise the sentinel would soon make it a replica, and close its connections.
        await masters[0].run('ACL', 'SETUSER', 'default', '-slaveof', '-replicaof');
        await sentinel.run('SENTINEL', 'FAILOVER', 'main');
      },
    ],
  ])('each library follows a failover when the master %s', async (_what, failOver) => {
    const own = await startSentinel();
    afterTest(() => own.remove());
    const stores = librariesFor('sentinel').map((each) => storeOn(newClient(each, own.place)));
    const apps = await Promise.all(stores.map((store) => openOn(store)));
    await apps[0].set('search', 'enabled');
    await eventually(async () => expect(await own.replica.run('DBSIZE')).toBe(3));

    await failOver(own);
    await eventually(async () => {
      expect(await own.sentinel.run('SENTINEL', 'master', 'main')).toContain(`${own.replica.port}`);
    });
    const url = `redis://:${own.place.password}@127.0.0.1:${own.replica.port}`;
    await (await openOn(storeOn(undefined, { url }))).set('lists', 'disabled');
    for (const app of apps) await becomesAtSync(app, 'lists', false);
    await expectToShareChanges(apps, 'beta');
    for (const app of apps) expect(app.evaluate().has('search')).toBe(true);
    await advanceUntil(async () =>
      expect(await own.replica.run('PUBSUB', 'CHANNELS')).toContain('{features}:changed'),
    );
  });
});

describeServers('cluster', startCluster, (servers, openApps) => {
  const holder = async () => servers.masters[(await servers.runOnAll('DBSIZE')).indexOf(3)];

  it('each library follows the slot, while it moves and afterwards', async () => {
    const apps = await openApps(servers);
    await apps[0].set('lists', 'disabled');
    const from = await holder();
    const to = servers.masters.find((node) => node !== from);
    const [fromId, toId] = [await from.run('CLUSTER', 'MYID'), await to.run('CLUSTER', 'MYID')];
    const slot = await from.run('CLUSTER', 'KEYSLOT', '{features}');
    await to.run('CLUSTER', 'SETSLOT', slot, 'IMPORTING', fromId);
    await from.run('CLUSTER', 'SETSLOT', slot, 'MIGRATING', toId);
    const keys = ['AUTH', servers.place.password, 'KEYS', ...(await from.run('KEYS', '*'))];
    await from.run('MIGRATE', '127.0.0.1', to.port, '', 0, 20_000, ...keys);
    await expectToShareChanges(apps, 'search');

    for (const node of new Set([to, ...servers.masters])) {
      await node.run('CLUSTER', 'SETSLOT', slot, 'NODE', toId);
    }
    await expectToShareChanges(apps, 'beta');
    expect(await apps[1].history()).toHaveLength(5);
    expect(apps.flatMap(({ problems }) => problems)).toEqual([]);
  });

  it('each library outlives a restart of the node that holds the keys', async () => {
    const stores = librariesFor('cluster').map((each) => storeOn(newClient(each, servers.place)));
    const apps = await Promise.all(stores.map((store) => openOn(store)));
    await apps[0].set('lists', 'disabled');
    const node = await holder();
    await node.kill();
    for (const app of apps) await expect(app.set('search', true)).rejects.toThrow('not stored');
    await node.start();
    await servers.isUp();
    await expectToShareChanges(apps, 'search');
    for (const app of apps) expect(app.evaluate().has('lists')).toBe(false);
  });
});
