import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { afterTest } from '../support/cleanup';
import { eventually } from '../support/flags';
import { PASSWORD } from '../support/servers';
import { describeOnServer, openOn } from '../support/stores';
import { multiProcessContract, storeContract } from './contract';
import { expectToOutliveRestart, faultTests } from './faults';
import { expectFormat1, FORMAT_1 } from './formats';

describeOnServer('PostgreSQL', 'the store', (server) => {
  storeContract(server.store);
  multiProcessContract(server.store, () => server.url);
  faultTests(server);

  it('opens format 1', async () => {
    await server.run(readFileSync(join(FORMAT_1, 'postgres.sql'), 'utf8'));
    await expectFormat1(server.store());
  });

  it('refuses a newer format, and creates nothing', async () => {
    await server.run("CREATE TABLE features_meta AS SELECT 2 AS format, 'x' AS head");
    const features = await openOn(server.store());
    await expect(features.set('lists', 'disabled')).rejects.toMatchObject({
      code: 'STORE_TOO_NEW',
    });
    expect(await server.run("SELECT 1 FROM pg_tables WHERE schemaname = 'public'")).toHaveLength(1);
  });

  it('writes no part of a change that it cannot write whole', async () => {
    const features = await openOn(server.store());
    const before = await server.run('SELECT head FROM features_meta');
    await server.run("ALTER TABLE features_latest ADD CHECK (name <> 'lists')");
    await expect(features.set('lists', 'disabled')).rejects.toThrow('check constraint');
    expect([await features.history(), features.evaluate().has('lists')]).toEqual([[], true]);
    expect(await server.run('SELECT head FROM features_meta')).toEqual(before);
  });

  it.each([
    'TRUNCATE features_meta, features_log, features_latest RESTART IDENTITY',
    'TRUNCATE features_log, features_latest',
    'DELETE FROM features_latest',
    'DROP TABLE features_log',
    'DROP TABLE features_meta',
  ])('loses no override to %s', async (sql) => {
    const features = await openOn(server.store());
    await features.set('lists', 'disabled');
    await server.run(sql);
    await features.set('search', 'enabled');
    expect((await openOn(server.store())).evaluate().toJSON()).toEqual(['search']);
  });

  it('refuses a prefix that is not part of a name', () => {
    expect(() => server.store({ prefix: 'a; DROP TABLE b' })).toThrow('"prefix" must be');
  });

  it("works with the app's pool of one, outlives its errors, and leaves it open", async () => {
    const pool = new pg.Pool({
      host: '127.0.0.1',
      port: server.port,
      user: 'app',
      password: PASSWORD,
      database: 'postgres',
      max: 1,
    });
    afterTest(() => pool.end());
    const features = await openOn(server.store({ url: undefined, pool }));
    const listeners = () => server.run("SELECT 1 FROM pg_stat_activity WHERE query LIKE 'LISTEN%'");
    await eventually(async () => expect(await listeners()).toHaveLength(1));
    await expectToOutliveRestart(server, features);
    await features.close();
    expect((await pool.query('SELECT 1 AS one')).rows).toEqual([{ one: 1 }]);
  });
});
