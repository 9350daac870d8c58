// What an operator does to a database while the app is running on it.
import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { afterTest } from '../support/cleanup';
import { cli } from '../support/cli';
import { advanceUntil } from '../support/clock';
import { codesOf, eventually, ROOT, tempFile, tempFolder } from '../support/flags';
import { describeWith } from '../support/programs';
import { startProxy } from '../support/proxy';
import { initdbProgram, PASSWORD, pgBouncerProgram, startPgBouncer } from '../support/servers';
import { becomes, becomesAtCheck, begunLongAgo, describeOnServer, openOn } from '../support/stores';

const run = (program, ...args) =>
  promisify(execFile)(join(dirname(realpathSync(initdbProgram)), program), args);
const flagsOn = (features) => features.evaluate().toJSON();

async function dumpOf(url) {
  const file = join(tempFolder(), 'dump');
  await run('pg_dump', '-Fc', '-f', file, url);
  return file;
}

const restore = (file, url, ...options) =>
  run('pg_restore', '--exit-on-error', ...options, '-d', url, file);
const restoreOver = (file, url) => restore(file, url, '--clean', '--if-exists', '-1');

async function revisionsOf(features, name) {
  return (await features.history({ name })).map(({ revision }) => revision).reverse();
}

/** The blocks of SQL that the manual gives to operators. */
function documentedSql(containing) {
  const manual = readFileSync(join(ROOT, 'docs/reference/stores.md'), 'utf8');
  return [...manual.matchAll(/```sql\n(.*?)```/gs)].find(([, sql]) => sql.includes(containing))[1];
}

describeOnServer('PostgreSQL', 'operations', (server) => {
  async function connect(options = {}) {
    const client = new pg.Client({ connectionString: server.url, ...options });
    await client.connect();
    afterTest(() => client.end());
    return client;
  }

  async function withSetting(setting, value) {
    await server.run(`ALTER ROLE app SET ${setting} = '${value}'`);
    afterTest(() => server.run(`BEGIN READ WRITE; ALTER ROLE app RESET ALL; COMMIT`));
  }

  describe('a restore', () => {
    async function dumpThenKill() {
      const features = await openOn(server.store());
      await features.set('lists', 'enabled');
      const dump = await dumpOf(server.url);
      await features.set('lists', 'disabled');
      return { features, dump };
    }

    async function expectKillWrittenBack(features) {
      await features.sync();
      expect(flagsOn(await openOn(server.store()))).toEqual([]);
      await features.set('lists', 'admin');
      expect(await revisionsOf(features, 'lists')).toEqual([1, 2, 3]);
    }

    it('is not disturbed by a check between any two of its steps', async () => {
      const { features, dump } = await dumpThenKill();
      const script = await run('pg_restore', '--clean', '-l', dump);
      const steps = script.stdout.split('\n').filter((line) => /^\d/.test(line));
      await server.empty();
      for (const step of steps) {
        await features.sync();
        expect(flagsOn(features)).toEqual([]);
        await restore(dump, server.url, '-L', join(tempFolder({ step }), 'step'));
      }
      expect(steps.length).toBeGreaterThan(10);
      await expectKillWrittenBack(features);
    });

    it('of the data alone is not disturbed either', async () => {
      const { features, dump } = await dumpThenKill();
      await server.run('TRUNCATE features_meta, features_log, features_latest');
      await features.sync();
      expect(features.status()).toMatchObject({
        stale: true,
        lastProblem: { code: 'STORE_LOST_DATA' },
      });
      await restore(dump, server.url, '--data-only');
      await expectKillWrittenBack(features);
    });

    it('keeps a change and a starting process out of its way while pg_restore is connected', async () => {
      const { features } = await dumpThenKill();
      await connect({ application_name: 'pg_restore' });
      await server.empty();
      await expect(features.set('search', true)).rejects.toThrow(/being restored.*not stored/);
      await openOn(server.store());
      expect(await server.run("SELECT 1 FROM pg_tables WHERE schemaname = 'public'")).toEqual([]);
    });

    it.each([
      ['behind its rows', ''],
      ['at a gap in its rows', 'DELETE FROM features_log WHERE position = 2;'],
    ])('that leaves the sequence %s does not keep a kill away', async (_where, sql) => {
      const [features, peer] = [await openOn(server.store()), await openOn(server.store())];
      for (const rule of ['admin', 'loggedin', 'enabled']) await features.set('lists', rule);
      await peer.sync();
      await server.run(`${sql} SELECT setval('features_log_position_seq', 1)`);
      await features.set('lists', 'disabled');
      await peer.sync();
      expect([flagsOn(peer), (await revisionsOf(peer, 'lists')).at(-1)]).toEqual([[], 4]);
      const [{ next }] = await server.run("SELECT nextval('features_log_position_seq') AS next");
      expect(next).toBe('7');
    });

    it('finds no tables made by a command that only read', async () => {
      const config = tempFile('features: { lists: on }');
      expect(await cli('history', '--store', server.url, '--config', config)).toMatchObject({
        code: 0,
      });
      expect(await server.run("SELECT 1 FROM pg_tables WHERE schemaname = 'public'")).toEqual([]);
    });

    it('numbers a change that is written back after those that the history has', async () => {
      const backup = join(tempFolder(), 'backup.json');
      const old = await openOn(server.store({ backup }));
      await old.set('lists', 'disabled');
      await old.close();
      await server.run('DELETE FROM features_latest');
      expect(await revisionsOf(await openOn(server.store({ backup })), 'lists')).toEqual([1, 2]);
    });
  });

  describe("staging, restored from production's dump", () => {
    async function refreshStaging() {
      const [proxy, other] = [await startProxy(server.port), await server.spare()];
      const backup = join(tempFolder(), 'backup.json');
      const startStaging = () =>
        openOn(other.store({ backup }), undefined, { environment: 'staging' });
      await begunLongAgo(server.store());
      const production = await openOn(server.store({ url: server.urlAt(proxy.port) }));
      for (const rule of ['admin', 'enabled', 'disabled']) await production.set('lists', rule);
      const old = await startStaging();
      await old.set('beta', 'enabled');
      await restoreOver(await dumpOf(server.url), other.url);
      await expect(old.set('lists', 'enabled')).rejects.toMatchObject({ code: 'STORE_MISMATCH' });
      await old.close();
      const config = tempFile('features: { lists: on }');
      await cli('adopt', '--env', 'staging', '--store', other.url, '--config', config);
      const staging = await startStaging();
      await staging.set('lists', 'enabled');
      return { production, staging, proxy, other };
    }

    it('follows the dump after adopt and a restart, says so, and goes on counting from it', async () => {
      const { staging } = await refreshStaging();
      expect(flagsOn(staging)).toEqual(['lists']);
      expect(await revisionsOf(staging, 'lists')).toEqual([1, 2, 3, 4]);
      expect(staging.problems).toMatchObject([{ message: expect.stringContaining('"beta"') }]);
    });

    it("gives production no launch, even when production's address has led there and back", async () => {
      const { production, proxy, other } = await refreshStaging();
      proxy.leadTo(other.port);
      await production.sync();
      expect([flagsOn(production), codesOf(production)]).toEqual([[], ['STORE_MISMATCH']]);
      proxy.leadTo(server.port);
      expect(await revisionsOf(production, 'lists')).toEqual([1, 2, 3]);
      expect([flagsOn(production), production.status().stale]).toEqual([[], false]);
    });
  });

  it('takes no launch from a copy on the same server that another environment has adopted', async () => {
    const backup = join(tempFolder(), 'backup.json');
    const production = await openOn(server.store({ backup }));
    await production.set('lists', 'disabled');
    await production.close();
    const url = server.urlAt((await startProxy(server.port)).port);
    const config = tempFile('features: { lists: on }');
    await cli('adopt', '--env', 'staging', '--store', url, '--config', config);
    const staging = await openOn(server.store({ url }), undefined, { environment: 'staging' });
    await staging.set('lists', 'enabled');
    const restarted = await openOn(server.store({ backup }));
    expect(restarted.evaluate().has('lists')).toBe(false);
    expect(codesOf(restarted)).toContain('STORE_MISMATCH');
  });

  it('obeys kills after a restore, where a worker with another URL has restarted first', async () => {
    const [pooled, backup] = [await startProxy(server.port), join(tempFolder(), 'backup.json')];
    const startWeb = () => openOn(server.store({ url: server.urlAt(pooled.port), backup }));
    const web = await startWeb();
    await web.set('search', 'enabled');
    const host = await server.spare();
    await restore(await dumpOf(server.url), host.url);
    const worker = await openOn(host.store());
    pooled.leadTo(host.port);
    await worker.set('lists', 'disabled');
    await web.sync();
    expect(flagsOn(web)).toEqual(['search']);
    await web.close();
    await (await startWeb()).set('search', 'disabled');
    await worker.sync();
    expect(flagsOn(worker)).toEqual([]);
  });

  it('moves to a new host with a kill that came after the dump', async () => {
    const backup = join(tempFolder(), 'backup.json');
    const old = await openOn(server.store({ backup }));
    const host = await server.spare();
    await restore(await dumpOf(server.url), host.url);
    await old.set('lists', 'disabled');
    await old.close();
    const moved = await openOn(host.store({ backup }));
    expect([flagsOn(moved), flagsOn(await openOn(host.store()))]).toEqual([[], []]);
  });

  describeWith('PgBouncer', pgBouncerProgram)('behind PgBouncer', () => {
    async function throughPgBouncer() {
      const pooler = await startPgBouncer(server.port);
      afterTest(() => pooler.remove());
      return server.urlAt(pooler.port);
    }

    it('leaves no query waiting for a lock, even through PgBouncer', async () => {
      const url = await throughPgBouncer();
      const fleet = await Promise.all([1, 2, 3].map(() => openOn(server.store({ url }))));
      const admin = await connect();
      await admin.query('BEGIN; LOCK features_log');
      const checks = fleet.slice(1).map((each) => each.sync());
      await expect(fleet[0].set('lists', false)).rejects.toThrow(/lock timeout.*was not stored/);
      await Promise.all(checks);
      await Promise.all(fleet.slice(1).map((each) => each.close()));
      const waiting = await server.run(
        "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock'",
      );
      expect(waiting.length).toBeLessThanOrEqual(1);
      await admin.query('COMMIT');
      expect(await fleet[0].set('lists', false)).toMatchObject({ revision: 1 });
    });

    it('works through PgBouncer, leaves no setting behind, and reports that pushes cannot', async () => {
      const url = await throughPgBouncer();
      const [features, peer] = [
        await openOn(server.store({ url })),
        await openOn(server.store({ url })),
      ];
      await features.set('lists', 'disabled');
      await becomesAtCheck(peer, 'lists', false);
      await advanceUntil(() => expect(codesOf(peer)).toEqual(['STORE_SETUP']));
      expect([peer.problems[0].message, peer.status().stale]).toEqual([
        expect.stringContaining('pooler'),
        false,
      ]);
      const app = await connect({ connectionString: url });
      expect((await app.query('SHOW lock_timeout')).rows).toEqual([{ lock_timeout: '0' }]);
    });
  });

  it("hears of a kill, and makes one, while every connection of the app's pool is busy", async () => {
    const pool = new pg.Pool({ connectionString: server.url, max: 1 });
    const busy = await pool.connect();
    afterTest(() => (busy.release(), pool.end()));
    const features = await openOn(server.store({ url: undefined, pool }));
    await (await openOn(server.store())).set('lists', 'disabled');
    await becomes(features, 'lists', false);
    await features.set('search', 'disabled');
    expect(features.problems).toEqual([]);
  });

  it("uses the schema that the app's pool sets on each connection", async () => {
    await server.run('DROP SCHEMA IF EXISTS shop CASCADE; CREATE SCHEMA shop');
    const pool = new pg.Pool({ connectionString: server.url });
    pool.on('connect', (client) => void client.query('SET search_path = shop'));
    afterTest(() => pool.end());
    await (await openOn(server.store({ url: undefined, pool }))).set('lists', 'disabled');
    const tables = await server.run(
      "SELECT schemaname FROM pg_tables WHERE tablename = 'features_log'",
    );
    expect(tables).toEqual([{ schemaname: 'shop' }]);
  });

  it("does not fail a query of the pool's connect listener by closing", async () => {
    const pool = new pg.Pool({ connectionString: server.url });
    const [connected, failed] = [jest.fn(), jest.fn()];
    pool.on('connect', (client) => {
      // The second connection is the subscription's.
      if (connected.mock.calls.length > 0) client.query('SELECT pg_sleep(1)').catch(failed);
      connected(once(client, 'end').catch(() => {}));
    });
    const features = await openOn(server.store({ url: undefined, pool }));
    await eventually(() => expect(connected).toHaveBeenCalledTimes(2));
    await features.close();
    await connected.mock.calls[1][0];
    await new Promise(setImmediate);
    expect(failed).not.toHaveBeenCalled();
  });

  it("works with the manual's tables and least rights", async () => {
    await server.run(`CREATE ROLE shop LOGIN PASSWORD '${PASSWORD}'`);
    afterTest(() => server.run('DROP OWNED BY shop; DROP ROLE shop'));
    await server.run(documentedSql('CREATE TABLE') + documentedSql('GRANT'));
    const store = () => server.store({ url: server.url.replace('//app', '//shop') });
    const [features, peer] = [await openOn(store()), await openOn(store())];
    await features.revert((await features.set('lists', 'admin')).id);
    await features.set('lists', 'disabled');
    await becomes(peer, 'lists', false);
    expect([...features.problems, ...peer.problems]).toEqual([]);
  });

  it('makes the same tables as the manual', async () => {
    const schema = async () =>
      (await run('pg_dump', '-s', server.url)).stdout.replace(/^\\.*/gm, '');
    await (await openOn(server.store())).close();
    const ours = await schema();
    await server.empty();
    await server.run(documentedSql('CREATE TABLE'));
    expect(await schema()).toBe(ours);
  });

  it.each(['repeatable read', 'serializable'])(
    'tries a lost race again under %s',
    async (level) => {
      await withSetting('default_transaction_isolation', level);
      const writers = await Promise.all([1, 2, 3, 4].map(() => openOn(server.store())));
      await Promise.all(writers.flatMap((each) => [1, 2, 3, 4].map(() => each.set('lists', true))));
      expect(await writers[0].history()).toHaveLength(16);
    },
  );

  it('reads a read-only database, and says that a change was not stored', async () => {
    await (await openOn(server.store())).set('lists', 'disabled');
    await withSetting('default_transaction_read_only', 'on');
    const features = await openOn(server.store());
    expect([flagsOn(features), features.problems]).toEqual([[], []]);
    await expect(features.set('search', true)).rejects.toThrow(/read-only.*was not stored\.$/);
  });

  it('trusts a private CA that the URL names, and no server without it', async () => {
    const folder = tempFolder();
    const request =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out ca -subj /CN=localhost';
    execFileSync('openssl', request.split(' '), { cwd: folder, stdio: 'ignore' });
    const files = Object.fromEntries(
      ['key', 'ca'].map((name) => [name, readFileSync(join(folder, name))]),
    );
    const settings = { ssl: 'on', ssl_cert_file: '../ca', ssl_key_file: '../key' };
    const secure = await server.another({ files, settings });
    const url = `${secure.url.replace('127.0.0.1', 'localhost')}?sslmode=verify-full`;
    const trusting = await openOn(
      server.store({ url: `${url}&sslrootcert=${join(folder, 'ca')}` }),
    );
    expect(await trusting.set('lists', false)).toMatchObject({ revision: 1 });
    await expect((await openOn(server.store({ url }))).history()).rejects.toThrow('self-signed');
  });
});
