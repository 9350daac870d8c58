import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Redis, { Cluster } from 'ioredis';
import { createClient, createCluster, createSentinel } from 'redis';
import { driverOf, Refused } from '../../src/stores/store';
import { afterTest } from '../support/cleanup';
import { advance, advanceUntil } from '../support/clock';
import { codesOf, eventually, ROOT } from '../support/flags';
import { newClient, nodeRedisMajor } from '../support/redis-clients';
import { describeWithRedis, startSingle, useServers } from '../support/redis-servers';
import { connected, connectionTo, expectChannels } from '../support/redis-stores';
import { openWith, runScript, storeOn } from '../support/redis-stores';
import { freePort, PASSWORD } from '../support/servers';
import { becomes, openOn } from '../support/stores';
import { expectFormat1Answers, FORMAT_1 } from './formats';

const LIBRARIES = ['redis', 'ioredis'];
const labelOf = (client, options) => driverOf(storeOn(client, options)).label;
const entry = (id, more) => ({ id, kind: 'change', name: 'a', author: null, decided: 1, ...more });

describe('the client of a Redis store', () => {
  it.each([
    ['an object', () => ({ get() {} }), /createCluster\(\).*"ioredis"/],
    ['a pool', () => createClient().createPool(), /createClient\(\)/],
    ['a promise', () => Promise.resolve(), /await it/],
    ['a binary keyPrefix', () => createClient({ keyPrefix: Buffer.of(255) }), /"keyPrefix"/],
  ])('is refused for %s', (_what, make, message) => {
    expect(() => storeOn(make())).toThrow(message);
  });

  it('can come from createSentinel() from version 6 of redis', () => {
    const sentinelRootNodes = [{ host: 'one', port: 26379 }];
    const label = () => labelOf(createSentinel({ name: 'main', sentinelRootNodes }));
    if (nodeRedisMajor() < 6) expect(label).toThrow('npm install redis@6');
    else expect(label()).toBe('Redis master "main" of the sentinels at one:26379/0');
  });

  it('gives the store a label without its password', () => {
    const [url, lazyConnect] = ['redis://me:secret@one:7000/2', true];
    const nodes = [url, 'two:7001', 7002, { host: 'four' }];
    expect([
      labelOf(undefined, { url, prefix: 'eu:' }),
      labelOf(createClient({ url, keyPrefix: 'shop:' }), { prefix: 'eu:' }),
      labelOf(new Redis(url, { lazyConnect, keyPrefix: 'shop:' }), { prefix: 'eu:' }),
      labelOf(createCluster({ rootNodes: [{ url }, { socket: { host: 'two' } }] })),
      labelOf(new Cluster(nodes, { lazyConnect })),
    ]).toEqual([
      'Redis at one:7000/2 (eu:)',
      'Redis at one:7000/2 (eu:)',
      'Redis at one:7000/2 (shop:eu:)',
      'Redis Cluster at one:7000,two:6379',
      'Redis Cluster at four:6379,localhost:7002,one:7000,two:7001',
    ]);
  });
});

describeWithRedis('Redis', () => {
  const servers = useServers(startSingle);
  const run = (...command) => servers.masters[0].run(...command);
  const url = (path = '') => `redis://:${PASSWORD}@127.0.0.1:${servers.place.ports[0]}${path}`;
  const byUrl = (options) => storeOn(undefined, { url: url(), ...options });

  async function userWith(...rules) {
    await run('ACL', 'SETUSER', 'app', 'reset', 'on', '>app-secret', '+@all', ...rules);
    return { username: 'app', password: 'app-secret' };
  }

  describe.each(LIBRARIES)('through %s', (library) => {
    it('keeps to the database that select() chose, on its own connections too', async () => {
      const client =
        library === 'redis'
          ? createClient({ url: url('/1') })
          : new Redis(url('/1'), { lazyConnect: true });
      await (await connected(client)).select(3);
      const connection = connectionTo(storeOn(client));
      await connection.append('', [entry('1')]);
      connection.close();
      expect(await connection.append('1', [entry('2')])).toBe(true);
      expect((await run('INFO', 'keyspace')).match(/db\d+/g)).toEqual(['db3']);
    });

    it('does not fall back to database 0 when it may not select another', async () => {
      const settings = { ...(await userWith('~*', '-select')), database: 3 };
      const features = await openOn(storeOn(newClient(library, servers.place, settings)));
      await expect(features.set('lists', 'disabled')).rejects.toThrow('NOPERM');
      expect(await run('DBSIZE')).toBe(0);
    });

    it('works without the right to TIME', async () => {
      const store = storeOn(newClient(library, servers.place, await userWith('~*', '&*', '-time')));
      expect(await connectionTo(store).clock()).toBeUndefined();
      expect(await (await openOn(store)).set('lists', 'disabled')).toMatchObject({ revision: 1 });
    });

    it('pushes once when a subscription begins, and says why one cannot', async () => {
      const listen = async (settings) => {
        const subscriber = { push: jest.fn(), end: jest.fn() };
        const connection = connectionTo(storeOn(newClient(library, servers.place, settings)));
        afterTest(connection.subscribe(subscriber));
        return subscriber;
      };
      const [allowed, refused] = [await listen(), await listen(await userWith('~*'))];
      await eventually(() => expect(allowed.push).toHaveBeenCalled());
      await eventually(() => expect(refused.end).toHaveBeenCalled());
      await run('CLIENT', 'KILL', 'TYPE', 'pubsub');
      await eventually(() => expect(allowed.end).toHaveBeenCalled());
      const calls = [allowed.push, allowed.end, refused.push, refused.end];
      expect(calls.map(({ mock }) => mock.calls.length)).toEqual([1, 1, 0, 1]);
      expect(refused.end.mock.calls[0][0].message).toContain('NOPERM');
    });

    it('tells the app, once, that it may not subscribe', async () => {
      const user = await userWith('~*');
      const features = await openOn(storeOn(newClient(library, servers.place, user)));
      await advanceUntil(() => expect(codesOf(features)).toEqual(['STORE_SETUP']));
      await (await openOn(byUrl())).set('lists', 'disabled');
      advance(60_000);
      await becomes(features, 'lists', false);
      expect(features.problems).toMatchObject([{ message: expect.stringContaining('NOPERM') }]);
    });

    it.each([
      ['OOM', () => ['CONFIG', 'SET', 'maxmemory', 1], ['CONFIG', 'SET', 'maxmemory', 0]],
      [
        'NOREPLICAS',
        () => ['CONFIG', 'SET', 'min-replicas-to-write', 1],
        ['CONFIG', 'SET', 'min-replicas-to-write', 0],
      ],
      [
        'READONLY',
        async () => ['REPLICAOF', '127.0.0.1', await freePort()],
        ['REPLICAOF', 'NO', 'ONE'],
      ],
      ['WRONGTYPE', () => ['SET', '{features}:index', 'taken'], ['PING']],
      ['NOPERM', () => ['ACL', 'SETUSER', 'app', '-eval'], ['PING']],
      ['script', () => ['ACL', 'SETUSER', 'app', '-zadd'], ['PING']],
      ['script', () => ['ACL', 'SETUSER', 'app', '-hset'], ['PING']],
    ])('is certain that nothing was stored after a refusal with %s', async (word, cause, cure) => {
      const client = await connected(newClient(library, servers.place, await userWith('~*')));
      await run(...(await cause()));
      afterTest(() => run(...cure));
      const error = await connectionTo(storeOn(client))
        .append('', [entry('1')])
        .catch((thrown) => thrown);
      expect([error instanceof Refused, error.message]).toEqual([
        true,
        expect.stringContaining(word),
      ]);
      expect(await run('EXISTS', '{features}:state', '{features}:log')).toBe(0);
    });

    it("gets a kill while the app's client is blocked", async () => {
      const client = await connected(newClient(library, servers.place));
      (client.blPop ?? client.blpop).call(client, 'jobs', 0).catch(() => {});
      const features = await openOn(storeOn(client));
      await (await openOn(byUrl())).set('lists', 'disabled');
      await becomes(features, 'lists', false);
    });

    it('opens a rediss:// URL when only this library is installed', async () => {
      const port = servers.place.tlsPorts[servers.place.ports[0]];
      const settings = {
        url: `rediss://:${PASSWORD}@127.0.0.1:${port}/2`,
        missing: LIBRARIES.find((other) => other !== library),
      };
      const env = { NODE_EXTRA_CA_CERTS: servers.caFile };
      expect(await runScript(servers, byUrl({ url: url('/2') }), settings, env)).toEqual({
        label: `Redis at 127.0.0.1:${port}/2`,
        problems: [],
        stderr: '',
      });
    });
  });

  // Version 5.0 does not export `RESP_TYPES`: these are its strings and numbers.
  const typeMapping = { ['$'.charCodeAt(0)]: Buffer, [':'.charCodeAt(0)]: String };
  it.each([
    ['RESP2', () => createClient({ url: url(), RESP: 2 })],
    [
      'RESP3 and a type mapping',
      () => createClient({ url: url(), RESP: 3, commandOptions: { typeMapping } }),
    ],
    ['withTypeMapping()', () => createClient({ url: url() }).withTypeMapping(typeMapping)],
    ['no offline queue', () => createClient({ url: url(), disableOfflineQueue: true })],
    [
      'the options of ioredis',
      () =>
        new Redis(url(), {
          lazyConnect: true,
          stringNumbers: true,
          enableOfflineQueue: false,
          enableAutoPipelining: true,
          replyMapping: 'resp3',
        }),
    ],
  ])('reads the replies of a client with %s', async (_what, make) => {
    const connection = connectionTo(storeOn(await connected(make())));
    for (const [after, id] of [
      ['', '1'],
      ['1', '2'],
    ]) {
      expect(await connection.append(after, [entry(id)])).toBe(true);
      expect(await connection.append('stale', [entry('3')])).toBe(false);
      expect(await connection.read('')).toEqual({ head: id, entries: [entry(id)], isWhole: true });
      expect([await connection.find('1'), await connection.find('3')]).toEqual([
        entry('1'),
        undefined,
      ]);
      expect(await connection.clock()).toBeGreaterThan(0);
      connection.close();
    }
  });

  it('stores a batch once, however often it is sent', async () => {
    const connection = connectionTo(byUrl());
    const resend = () => connection.append('', [entry('1'), entry('2')]);
    expect([await resend(), await resend()]).toEqual([true, true]);
    await connection.append('2', [entry('3')]);
    expect(await resend()).toBe(true);
    const stored = await connection.list({ kind: 'change', limit: 9, offset: 0 });
    expect(stored.map(({ id }) => id)).toEqual(['3', '2', '1']);
  });

  it('shows new changes, page by page, after the log alone is evicted', async () => {
    const features = await openOn(byUrl());
    for (let index = 0; index < 120; index++) await features.set('lists', true, { author: 'ann' });
    await run('DEL', '{features}:log');
    const ids = [];
    for (let index = 0; index < 110; index++) {
      ids.unshift((await features.set(index < 3 ? 'lists' : 'search', true, { author: 'bo' })).id);
    }
    const page = async (options) => (await features.history(options)).map(({ id }) => id);
    expect(await page({ limit: 2 })).toEqual(ids.slice(0, 2));
    expect(await page({ limit: 200, offset: 1 })).toEqual(ids.slice(1));
    expect(await page({ name: 'lists', limit: 2, offset: 1 })).toEqual(ids.slice(-2));
    expect(await page({ author: 'ann' })).toEqual([]);
  });

  describe('with keys from version 0.1, which ignored the keyPrefix', () => {
    const openShop = (more) => openWith('redis', servers.place, { keyPrefix: 'shop:', ...more });
    const keys = async () => (await run('KEYS', '*:state')).sort();
    beforeEach(async () => {
      for (const command of JSON.parse(readFileSync(join(FORMAT_1, 'redis.json'), 'utf8')))
        await run(...command);
    });

    it('uses them, says once how to move them, and follows when that is done', async () => {
      const features = await openShop();
      expectFormat1Answers(features);
      await features.set('lists', 'enabled');
      await expectChannels(servers, ['{features}:changed']);
      expect([await keys(), codesOf(features)]).toEqual([['{features}:state'], ['STORE_SETUP']]);
      expect(codesOf(await openShop())).toEqual(['STORE_SETUP']);

      const manual = readFileSync(join(ROOT, 'docs/reference/redis.md'), 'utf8');
      const admin = await connected(createClient({ url: url() }));
      const commands = /^MULTI$.*^EXEC$/ms.exec(manual)[0].split('\n');
      expect(features.problems[0].message).toContain('Moving old keys');
      for (const command of commands) await admin.sendCommand(command.split(' '));

      await (await openOn(byUrl({ prefix: 'shop:' }))).set('lists', 'disabled');
      advance(2500);
      await becomes(features, 'lists', false);
      await features.set('search', 'admin');
      await expectChannels(servers, ['shop:{features}:changed']);
      expect([await keys(), codesOf(features)]).toEqual([
        ['shop:{features}:state'],
        ['STORE_SETUP'],
      ]);
    });

    it('uses them when their log has been evicted', async () => {
      await run('DEL', '{features}:log');
      expectFormat1Answers(await openShop());
    });

    it('never goes back to them from the prefixed keys', async () => {
      await (await openOn(byUrl({ prefix: 'shop:' }))).set('beta', 'disabled');
      const features = await openShop();
      await run('DEL', ...(await run('KEYS', 'shop:*')));
      await features.sync();
      expect(await keys()).toEqual(['shop:{features}:state', '{features}:state']);
      expect(codesOf(features)).not.toContain('STORE_SETUP');
    });

    it.each([
      ['an ACL hides them', async () => openShop(await userWith('~shop:*', '&shop:*'))],
      [
        'the client is from ioredis',
        () => openWith('ioredis', servers.place, { keyPrefix: 'shop:' }),
      ],
      [
        'a later version began them',
        async () => {
          await run('FLUSHALL');
          await (await openOn(byUrl())).set('lists', 'disabled');
          return openShop();
        },
      ],
    ])('leaves them alone if %s', async (_what, open) => {
      const features = await open();
      await features.set('search', 'enabled');
      expect([(await features.history()).length, features.problems]).toEqual([1, []]);
      expect(await keys()).toEqual(['shop:{features}:state', '{features}:state']);
    });
  });
});
