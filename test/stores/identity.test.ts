// A process writes back to its own store or an empty one, and doubts any other.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileStore } from 'express-features';
import { cli } from '../support/cli';
import { codesOf, ROOT, tempFile, tempFolder } from '../support/flags';
import { startProxy } from '../support/proxy';
import { freePort } from '../support/servers';
import { becomes, begunLongAgo, describeOnServer, openOn, seed } from '../support/stores';

const mismatch = { code: 'STORE_MISMATCH' };
const flagsOn = (features) => features.evaluate().toJSON();
const namesIn = async (features) => (await features.history()).map(({ name }) => name);
const newPath = () => join(tempFolder(), 'store.json');

describe('the file of another store', () => {
  it('supplies its kills and nothing else, and is not written to', async () => {
    const [path, otherPath] = [newPath(), newPath()];
    const other = await openOn(await begunLongAgo(fileStore(otherPath)));
    await other.set('search', 'enabled');
    await other.set('lists', 'disabled');
    const features = await openOn(fileStore(path));
    await features.set('beta', 'enabled');
    cpSync(otherPath, path);
    await expect(features.set('beta', false)).rejects.toMatchObject(mismatch);
    expect(flagsOn(features)).toEqual(['beta']);
    expect(readFileSync(path)).toEqual(readFileSync(otherPath));
  });

  it('is doubted if it is a copy that version 0.2 or 0.3 gave an identity of its own', async () => {
    const [path, copyPath] = [newPath(), newPath()];
    const original = { kind: 'store', name: 'original', address: 'one', born: 1, replaces: [] };
    await seed(fileStore(path), original);
    await seed(fileStore(copyPath), original, {
      ...original,
      name: 'copy',
      replaces: ['original'],
    });
    const features = await openOn(fileStore(path));
    cpSync(copyPath, path);
    await expect(features.set('lists', false)).rejects.toMatchObject(mismatch);
  });
});

describe('a store from version 0.1, which has no identity', () => {
  function restoreTo(path) {
    for (const suffix of ['.history', ''])
      cpSync(join(ROOT, 'test/fixtures/format-1', `store.json${suffix}`), path + suffix);
  }

  it('is given one, however many processes open it', async () => {
    const path = newPath();
    restoreTo(path);
    await Promise.all([openOn(fileStore(path)), openOn(fileStore(path))]);
    const { entries } = JSON.parse(readFileSync(path, 'utf8')).state;
    expect(entries.filter(({ kind }) => kind === 'store')).toHaveLength(1);
  });

  it.each([[['search']], [['search', 'lists', 'beta']]])(
    'is known again in a dump from before the upgrade, after kills of %j',
    async (names) => {
      const path = newPath();
      restoreTo(path);
      const features = await openOn(fileStore(path));
      for (const name of names) await features.set(name, 'disabled');
      restoreTo(path);
      await features.sync();
      const later = await openOn(fileStore(path));
      expect(later.evaluate({ user: { id: '007' } }).has('search')).toBe(false);
      expect(codesOf(features)).toContain('STORE_LOST_DATA');
    },
  );

  it('is doubted by a process of another store', async () => {
    const path = newPath();
    const features = await openOn(fileStore(path));
    restoreTo(path);
    await expect(features.set('beta', true)).rejects.toMatchObject(mismatch);
  });
});

for (const kind of ['Redis', 'PostgreSQL']) {
  describeOnServer(kind, "a store's identity", (server) => {
    /** Production has killed `lists`, and is reached through an address that can be redirected. */
    async function startProduction() {
      const proxy = await startProxy(server.port);
      const backup = join(tempFolder(), 'backup.json');
      const start = (more, options) =>
        openOn(
          server.store({ url: server.urlAt(proxy.port), backup, ...more }),
          undefined,
          options,
        );
      await begunLongAgo(server.store());
      const features = await start();
      await features.set('lists', 'disabled');
      return { proxy, backup, start, features };
    }

    async function startStaging(rules = { lists: 'enabled', search: 'enabled' }, options = {}) {
      const other = await server.spare();
      const staging = await openOn(await begunLongAgo(other.store()), undefined, options);
      for (const [name, rule] of Object.entries(rules)) await staging.set(name, rule);
      return { port: other.port, staging };
    }

    it("takes no launch from staging's store, writes nothing there, and carries on after", async () => {
      const { proxy, features, start } = await startProduction();
      const [{ port, staging }, peer] = [await startStaging(), await start()];
      proxy.leadTo(port);
      for (const each of [features, peer]) {
        await each.sync();
        await expect(each.set('beta', true)).rejects.toThrow(/not the store.*was not stored/);
        await expect(each.history()).rejects.toMatchObject(mismatch);
        expect([flagsOn(each), each.status().stale]).toEqual([[], true]);
        expect(codesOf(each)).toEqual([mismatch.code]);
      }
      expect(await namesIn(staging)).toEqual(['search', 'lists']);

      proxy.leadTo(server.port);
      await features.set('beta', true);
      await peer.sync();
      expect([flagsOn(peer), await namesIn(peer)]).toEqual([['beta'], ['beta', 'lists']]);
    });

    it('obeys the kills in a store that it doubts, and brings none home', async () => {
      const { proxy, features, backup } = await startProduction();
      await features.set('search', 'enabled');
      await features.set('beta', 'enabled');
      const { port, staging } = await startStaging({ beta: 'disabled' });
      proxy.leadTo(port);
      const kill = await staging.set('search', { filter: 'percentage', percentage: 0 });
      await features.sync();
      expect([flagsOn(features), codesOf(features)]).toEqual([[], [mismatch.code]]);
      expect(readFileSync(backup, 'utf8')).not.toContain(kill.id);
      proxy.leadTo(server.port);
      expect(await namesIn(features)).toEqual(['beta', 'search', 'lists']);
      expect(flagsOn(features)).toEqual(['search', 'beta']);
      expect(features.problems.at(-1).message).toMatch(/Someone had turned off.*"search"/);
    });

    it('writes nothing into a staging store that has never had a change', async () => {
      const { proxy, features } = await startProduction();
      const { port, staging } = await startStaging({});
      proxy.leadTo(port);
      await features.sync();
      expect([codesOf(features), await namesIn(staging)]).toEqual([[mismatch.code], []]);
    });

    it('obeys the kills of the right store after starting on a wrong one, and brings nothing along', async () => {
      const { proxy, start, features } = await startProduction();
      await features.close();
      proxy.leadTo((await startStaging()).port);
      const misled = await start({ backup: false });
      expect(flagsOn(misled)).toEqual(['lists', 'search']);
      proxy.leadTo(server.port);
      await misled.sync();
      expect([misled.evaluate().has('lists'), codesOf(misled)]).toEqual([false, [mismatch.code]]);
      expect(await namesIn(await start())).toEqual(['lists']);
    });

    it("comes home by itself after starting on another environment's store", async () => {
      const { proxy, start, features } = await startProduction();
      await features.close();
      const rules = { lists: 'enabled', beta: 'disabled' };
      proxy.leadTo((await startStaging(rules, { environment: 'staging' })).port);
      const misled = await start({ backup: false });
      proxy.leadTo(server.port);
      await misled.sync();
      expect([flagsOn(misled), misled.status().stale]).toEqual([[], false]);
      expect(await namesIn(misled)).toEqual(['lists']);
      expect(misled.problems.at(-1).message).toContain('Someone had turned off "beta"');
    });

    it('follows a new store after a restart, as its message says', async () => {
      const { proxy, features, start } = await startProduction();
      const { port, staging } = await startStaging();
      proxy.leadTo(port);
      await features.sync();
      expect(features.problems[0].message).toContain('rule for "lists", and restart the process');
      await features.close();
      const restarted = await start();
      expect(flagsOn(restarted)).toEqual(['lists', 'search']);
      expect(restarted.problems).toMatchObject([
        { code: 'BACKUP_FAILED', message: expect.stringContaining('had turned off "lists"') },
      ]);
      expect(await namesIn(staging)).toEqual(['search', 'lists']);
    });

    it.each([
      ['a fresh process', async (other) => (await openOn(other.store())).set('search', 'enabled')],
      [
        'the command',
        ({ url }) => {
          const config = tempFile('features: { search: off }');
          return cli('set', 'search', 'enabled', '--store', url, '--config', config, '--create');
        },
      ],
    ])("restores a backup's kill after %s has reached a new server first", async (_who, launch) => {
      const { proxy, features, start } = await startProduction();
      await features.close();
      const replacement = await server.spare();
      await launch(replacement);
      proxy.leadTo(replacement.port);
      const restarted = await start();
      expect([flagsOn(restarted), codesOf(restarted)]).toEqual([['search'], ['STORE_LOST_DATA']]);
    });

    it('writes back into a new server that a fresh process has reached first', async () => {
      const { proxy, features } = await startProduction();
      await features.set('beta', 'enabled');
      proxy.leadTo(await freePort());
      await features.sync();
      const replacement = await server.spare();
      const fresh = await openOn(replacement.store());
      await fresh.set('search', 'enabled');
      proxy.leadTo(replacement.port);
      await features.sync();
      await becomes(fresh, 'lists', false);
      expect([flagsOn(features), fresh.problems]).toEqual([['search', 'beta'], []]);
    });

    it('takes up its own backup again when a deploy with a wrong URL is rolled back', async () => {
      const { proxy, features, start } = await startProduction();
      await features.close();
      await (await start({ url: server.urlAt((await startStaging()).port) })).close();
      proxy.leadTo(await freePort());
      const restarted = await start();
      expect([flagsOn(restarted), restarted.status().source]).toEqual([[], 'backup']);
    });

    it('lets a kill on the emptied store win over a change from a clock that is fast', async () => {
      const { features, start } = await startProduction();
      const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 60_000);
      await features.set('search', 'enabled').finally(() => clock.mockRestore());
      await features.close();
      await server.empty();
      const fresh = await start({ backup: false });
      await fresh.set('search', 'disabled');
      const restarted = await start();
      await fresh.sync();
      expect([flagsOn(restarted), flagsOn(fresh)]).toEqual([[], []]);
    });
  });
}
