import { redisStore } from 'express-features/redis';
import pg from 'pg';
import request from 'supertest';
import { postgresStore } from 'express-features/postgres';
import { appWith, sendFlags } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { advance, advanceUntil } from '../support/clock';
import { eventually } from '../support/flags';
import { becomes, describeOnServer, openOn } from '../support/stores';

it.each([0, 0.5, '2d', 'hourly'])('refuses checkEvery: %j', (checkEvery) =>
  expect(() => redisStore({ url: 'redis://localhost', backup: false, checkEvery })).toThrow(
    'from a second to a day',
  ),
);

describeOnServer('Redis', 'checkEvery', (server) => {
  const listeners = async () =>
    (await server.run('CLIENT', 'LIST', 'TYPE', 'pubsub')).split('\n').length - 1;
  const checks = async () =>
    Number(/cmdstat_hmget:calls=(\d+)/.exec(await server.run('INFO', 'commandstats'))[1]);

  async function idleApp() {
    const features = await openOn(server.store({ checkEvery: '1h' }));
    await eventually(async () => expect(await listeners()).toBe(1));
    await features.sync();
    return features;
  }

  it('leaves the store alone until it is due, and still takes a push', async () => {
    const features = await idleApp();
    const before = await checks();
    for (let minute = 0; minute < 30; minute++) advance(60_000);
    await features.sync();
    expect(await checks()).toBe(before + 1);
    await advanceUntil(async () => expect(await checks()).toBeGreaterThan(before + 1), 600_000);
    await eventually(async () => expect(await listeners()).toBe(1));
    await (await openOn(server.store())).set('lists', 'disabled');
    await becomes(features, 'lists', false);
  });

  it('listens again at the next request, after the server has ended an idle connection', async () => {
    const features = await idleApp();
    await server.run('CLIENT', 'KILL', 'TYPE', 'pubsub');
    await (await openOn(server.store())).set('lists', 'disabled');
    const app = appWith(features).get('/', sendFlags);
    await eventually(() => request(app).get('/').expect([]));
  });

  it('tries a failing store again within seconds', async () => {
    const own = await server.another();
    await own.kill();
    const features = await openOn(own.store({ checkEvery: '1d' }));
    await own.start();
    await advanceUntil(() => expect(features.status().stale).toBe(false));
  });
});

describeOnServer('PostgreSQL', "an app's own type parsers", (server) => {
  it('do not reach the store', async () => {
    const pool = new pg.Pool({
      connectionString: server.url,
      types: { getTypeParser: () => (text) => text },
    });
    afterTest(() => pool.end());
    const open = () => openOn(postgresStore({ pool, backup: false, checkEvery: 60 }));
    const [first, second] = [await open(), await open()];
    await Promise.all([first.set('lists', 'disabled'), second.set('search', 'enabled')]);
    await first.sync();
    expect([[...first.evaluate()], (await second.history()).length, first.problems]).toEqual([
      ['search'],
      2,
      [],
    ]);
  });
});
