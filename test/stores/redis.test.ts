import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createClient } from 'redis';
import { afterTest } from '../support/cleanup';
import { advanceUntil } from '../support/clock';
import { codesOf, eventually } from '../support/flags';
import { PASSWORD } from '../support/servers';
import { becomes, describeOnServer, openOn } from '../support/stores';
import { multiProcessContract, storeContract } from './contract';
import { expectToOutliveRestart, faultTests } from './faults';
import { expectFormat1, FORMAT_1 } from './formats';

describeOnServer('Redis', 'the store', (server) => {
  storeContract(server.store);
  multiProcessContract(server.store, () => server.url);
  faultTests(server);

  it('masks a password that the server quotes back', async () => {
    const rename = ['HELLO', 'AUTH'].flatMap((command) => ['--rename-command', command, '']);
    const old = await server.another({ args: rename });
    const features = await openOn(old.store({ url: old.url.replace(PASSWORD, `p%40${PASSWORD}`) }));
    const { message } = await features.set('lists', 'disabled').catch((error) => error);
    expect(message).toMatch(/unknown command.*'\*\*\*'/);
  });

  it('opens format 1', async () => {
    for (const command of JSON.parse(readFileSync(join(FORMAT_1, 'redis.json'), 'utf8')))
      await server.run(...command);
    await expectFormat1(server.store());
  });

  it('refuses a newer format, and writes nothing', async () => {
    await server.run('HSET', '{features}:state', 'format', '2');
    const features = await openOn(server.store());
    await expect(features.set('lists', 'disabled')).rejects.toMatchObject({
      code: 'STORE_TOO_NEW',
    });
    expect([await server.run('DBSIZE'), await server.run('HLEN', '{features}:state')]).toEqual([
      1, 1,
    ]);
  });

  it('writes no part of a change that it cannot write whole', async () => {
    await server.run('SET', '{features}:index', 'taken');
    const features = await openOn(server.store());
    await expect(features.set('lists', 'disabled')).rejects.toThrow('WRONGTYPE');
    expect([await server.run('DBSIZE'), features.evaluate().has('lists')]).toEqual([1, true]);
  });

  it.each(['state', 'log', 'index'])('survives the eviction of its %s key', async (key) => {
    const [features, peer] = [await openOn(server.store()), await openOn(server.store())];
    await features.set('lists', 'disabled');
    await server.run('DEL', `{features}:${key}`);
    await features.set('search', 'enabled');
    await becomes(peer, 'search', true);
    for (const each of [peer, await openOn(server.store())])
      expect(each.evaluate().toJSON()).toEqual(['search']);
  });

  it('writes back what a restore from an older snapshot lost', async () => {
    const features = await openOn(server.store());
    await features.set('lists', 'enabled');
    const keys = ['state', 'log', 'index'].map((key) => `{features}:${key}`);
    for (const key of keys) await server.run('COPY', key, `old${key}`);
    await features.set('lists', 'disabled');
    await server.run(
      'EVAL',
      "for _, key in ipairs(KEYS) do redis.call('RENAME', 'old' .. key, key) end",
      '3',
      ...keys,
    );
    await advanceUntil(() => expect(codesOf(features)).toEqual(['STORE_LOST_DATA']));
    await becomes(await openOn(server.store()), 'lists', false);
  });

  it("works with the app's client, outlives its errors, and leaves it open", async () => {
    const client = await createClient({ url: server.url }).connect();
    afterTest(() => client.destroy());
    const features = await openOn(server.store({ url: undefined, client }));
    await eventually(async () => expect(await server.run('PUBSUB', 'CHANNELS')).toHaveLength(1));
    await expectToOutliveRestart(server, features);
    await features.close();
    expect(await client.ping()).toBe('PONG');
  });
});
