import { readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { featureMiddleware, fileStore, memoryStore } from 'express-features';
import { adminRouter } from 'express-features/admin';
import Redis from 'ioredis';
import { Pool } from 'pg';
import request from 'supertest';
import { as } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { advanceUntil } from '../support/clock';
import { codesOf, ROOT, tempFolder, writeFiles } from '../support/flags';
import { describeOnServer, openOn } from '../support/stores';
import { monitorContract } from './contract';
import { HOUR, inside, outside, site } from './site';

const manual = readFileSync(join(ROOT, 'docs/reference/monitor.md'), 'utf8');
const offCount = async ({ monitor }) =>
  (await monitor.usage('checkout')).hours.reduce((sum, { off }) => sum + off, 0);

describe('the monitor on the memory store', () => {
  let store;
  beforeEach(() => (store = memoryStore()));
  monitorContract(() => store);
});

describe('the monitor on a file store', () => {
  let path;
  beforeEach(() => (path = join(tempFolder(), 'store.json')));
  monitorContract(() => fileStore(path));

  it('opens format 1', async () => {
    const [now, folder] = [Date.now(), `${path}.monitor`];
    const [hour, day] = [Math.floor(now / 3_600_000), Math.floor(now / 86_400_000)];
    writeFiles(folder, {
      'flags.json': `{"last-on":{"look":${now}},"since":{"look":1}}`,
      [`day-${day}.json`]: `{"hours:look":{"${hour} on":3,"${hour} off":1,"${hour} =green":2},"routes:look":{"/a":4}}`,
    });
    expect(await (await site({ store: fileStore(path) })).monitor.usage('look')).toEqual({
      name: 'look',
      lastRead: new Date(now).toISOString(),
      hours: [
        { hour: new Date(hour * 3_600_000).toISOString(), on: 3, off: 1, variants: { green: 2 } },
      ],
      routes: ['/a'],
      choices: { tried: 0, switchedBack: 0, dismissed: 0 },
    });
  });

  it('counts the same visitors again once their votes are lost', async () => {
    const { monitor, visit, reaches, passTime } = await site({ store: fileStore(path) });
    await monitor.startRollout('checkout', { steps: [5, 100], visitors: 3 });
    await visit(inside(5, 2));
    await reaches({ reason: expect.stringContaining('2 of the 3') });
    await passTime(HOUR);
    rmSync(`${path}.monitor`, { recursive: true });
    await reaches({ reason: expect.stringContaining('0 of the 3') });
    await advanceUntil(async () => {
      await visit(inside(5, 3));
      expect((await monitor.rollout('checkout')).state).toBe('done');
    }, HOUR / 60);
  });

  it('counts on after damage, and deletes old days', async () => {
    const it = await site({ store: fileStore(path) });
    await it.visit([{ id: 1 }]);
    await offCount(it);
    const folder = `${path}.monitor`;
    for (const file of readdirSync(folder).filter((each) => each.endsWith('.json')))
      writeFileSync(join(folder, file), '{ "hours:checkout": ');
    writeFileSync(join(folder, 'day-1.json'), '{}');
    utimesSync(join(folder, 'day-1.json'), 0, 0);
    await it.visit([{ id: 1 }]);
    expect([await offCount(it), readdirSync(folder).includes('day-1.json')]).toEqual([1, false]);
  });

  it('answers requests, changes flags and tells the app once when it can not write', async () => {
    writeFileSync(`${path}.monitor`, 'in the way');
    const setUp = (app, monitor, features) =>
      app.use('/admin', adminRouter(features, { authorize: () => 'editor', monitor }));
    const { visit, monitor, features, url } = await site({ store: fileStore(path), setUp });
    for (const round of [1, 2]) {
      await visit([{ id: round }]);
      await expect(monitor.usage('checkout')).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
    }
    await features.set('checkout', 'enabled');
    await request(url).get('/pay/1').expect(200, 'true');
    expect(codesOf(features)).toEqual(['MONITOR_FAILED']);
    const page = await request(url)
      .get('/admin/features/checkout')
      .set(as({ id: 'ed' }));
    expect(page.text).toMatch(/Turn off[^]*can't be read at the moment/);
  });
});

for (const kind of ['Redis', 'PostgreSQL']) {
  describeOnServer(kind, 'the monitor', (server) => {
    monitorContract(server.store);

    it('gives an app without it no table or key', async () => {
      const features = await openOn(server.store());
      await request(express().use(featureMiddleware(features))).get('/');
      await features.set('lists', 'disabled');
      await features.close();
      const found = await (kind === 'Redis'
        ? server.run('KEYS', '*monitor*')
        : server.run("SELECT 1 FROM pg_tables WHERE tablename LIKE '%monitor%'"));
      expect(found).toEqual([]);
    });

    it('does not widen during an outage, and acts on its votes and counts afterwards', async () => {
      const it = await site({ store: server.store() });
      await it.monitor.startRollout('checkout', { steps: [5, 100], every: 3, visitors: 7 });
      await it.visit([...outside(5, 8), ...inside(5, 6)]);
      await it.reaches({ reason: expect.stringContaining('6 of the 7') });
      await server.kill();
      try {
        await it.features.sync();
        await it.visit(inside(5, 7), 'status=500');
        await it.reaches({
          state: 'running',
          percentage: 5,
          reason: expect.stringContaining('waits for the store'),
        });
      } finally {
        await server.start();
      }
      await it.reaches({ state: 'rolled-back', percentage: 5, inside: 7 });
      await advanceUntil(async () => expect(await offCount(it)).toBe(8));
    });

    it('works with the rights that the manual lists', async () => {
      const password = 'a-long-password';
      let url = server.url.replace(/\/\/.*@/, `//flags:${password}@`);
      if (kind === 'Redis') {
        const page = readFileSync(join(ROOT, 'docs/reference/redis.md'), 'utf8');
        const acl = /^ACL SETUSER.*$/m.exec(page)[0];
        await server.run(...acl.split(' '), .../`(\+hlen.*?)`/.exec(page)[1].split(' '));
      } else {
        await openOn(server.store());
        await server.run(`
          DROP ROLE IF EXISTS shop; CREATE ROLE shop LOGIN PASSWORD '${password}';
          GRANT USAGE ON SCHEMA public TO shop; GRANT ALL ON ALL TABLES IN SCHEMA public TO shop;
          ${/```sql\n([^`]*)/.exec(manual)[1]}`);
        url = url.replace('flags:', 'shop:');
      }
      const it = await site({ store: server.store({ url }) });
      await it.monitor.startRollout('checkout', { steps: [5, 100] });
      await it.visit(outside(5, 8));
      await it.visit(inside(5, 6), 'status=500');
      await it.reaches({ state: 'rolled-back' });
      expect([await offCount(it), it.features.problems]).toEqual([8, []]);
    });

    it('stores its last counts while the app closes the client that it gave', async () => {
      const client =
        kind === 'Redis' ? new Redis(server.url) : new Pool({ connectionString: server.url });
      const given = kind === 'Redis' ? { client } : { pool: client };
      const it = await site({ store: server.store({ url: undefined, ...given }) });
      await it.visit([{ id: 1 }, { id: 2 }]);
      await Promise.all([it.features.close(), kind === 'Redis' ? client.quit() : client.end()]);
      expect(await offCount(await site({ store: server.store() }))).toBe(2);
      expect(it.features.problems).toEqual([]);
    });

    if (kind === 'Redis') {
      it("keeps its keys under an ioredis client's prefix, each with a time to live", async () => {
        const client = new Redis(server.url, { keyPrefix: 'shop:' });
        afterTest(() => client.disconnect());
        const it = await site({ store: server.store({ url: undefined, client }) });
        await it.visit([{ id: 1 }]);
        expect(await offCount(it)).toBe(1);
        const keys = await server.run('KEYS', '*monitor*');
        expect(keys).toContain('shop:{features}:monitor:flags:since');
        for (const key of keys) expect(await server.run('TTL', key)).toBeGreaterThan(0);
      });
    } else {
      it('deletes what has expired, and leaves a dropped table for a restore to bring back', async () => {
        const [one, two] = [
          await site({ store: server.store() }),
          await site({ store: server.store() }),
        ];
        await one.visit([{ id: 1 }]);
        await offCount(one);
        await server.run("UPDATE features_monitor SET expires = now() - interval '1 day'");
        await two.visit([{ id: 1 }]);
        expect(await offCount(two)).toBe(1);
        await server.run('DROP TABLE features_monitor');
        await two.visit([{ id: 1 }]);
        expect([await offCount(two), codesOf(two.features)]).toEqual([0, ['MONITOR_FAILED']]);
        expect(await server.run("SELECT 1 FROM pg_tables WHERE tablename LIKE '%monitor'")).toEqual(
          [],
        );
      });
    }
  });
}
