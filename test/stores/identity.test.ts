import { join } from 'node:path';
import { cli } from '../support/cli';
import { codesOf, eventually, tempFile, tempFolder } from '../support/flags';
import { startProxy } from '../support/proxy';
import { freePort } from '../support/servers';
import { becomes, describeOnServer, openOn } from '../support/stores';

const mismatch = { code: 'STORE_MISMATCH' };
const flagsOn = (features) => features.evaluate().toJSON();
const namesIn = async (features) => (await features.history()).map(({ name }) => name);

for (const kind of ['Redis', 'PostgreSQL']) {
  describeOnServer(kind, "a store's identity", (server) => {
    /** Production has killed `lists`, and is reached through an address that can be redirected. */
    async function startProduction() {
      const proxy = await startProxy(server.port);
      const backup = join(tempFolder(), 'backup.json');
      const start = (more) =>
        openOn(server.store({ url: server.urlAt(proxy.port), backup, ...more }));
      const features = await start();
      await features.set('lists', 'disabled');
      return { proxy, backup, start, features };
    }

    async function startStaging() {
      const other = await server.another();
      const staging = await openOn(other.store());
      await staging.set('lists', 'enabled');
      await staging.set('search', 'enabled');
      return { port: other.port, staging };
    }

    it("takes nothing from staging's store, writes nothing there, and carries on after", async () => {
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
      await becomes(peer, 'beta', true);
      expect([flagsOn(peer), await namesIn(peer)]).toEqual([['beta'], ['beta', 'lists']]);
    });

    it('writes nothing into a staging store that has never had a change', async () => {
      const { proxy, features } = await startProduction();
      const other = await server.another();
      const staging = await openOn(other.store());
      proxy.leadTo(other.port);
      await features.sync();
      expect([codesOf(features), await namesIn(staging)]).toEqual([[mismatch.code], []]);
    });

    it('tells two stores apart that are both reached as the same host and port', async () => {
      const { proxy, features, start } = await startProduction();
      await features.close();
      const other = await server.another();
      proxy.leadTo(other.port);
      await (await start({ backup: false })).set('search', 'enabled');
      proxy.leadTo(server.port);
      const production = await start({ backup: false });
      proxy.leadTo(other.port);
      await production.sync();
      expect([flagsOn(production), codesOf(production)]).toEqual([[], [mismatch.code]]);
    });

    it('comes back from a wrong store that it started on, and brings nothing along', async () => {
      const { proxy, start } = await startProduction();
      proxy.leadTo((await startStaging()).port);
      const misled = await start({ backup: false });
      expect(flagsOn(misled)).toEqual(['lists', 'search']);
      proxy.leadTo(server.port);
      await misled.sync();
      expect([flagsOn(misled), await namesIn(misled)]).toEqual([[], ['lists']]);
      expect(codesOf(misled)).toEqual([mismatch.code]);
    });

    it('follows a new store after a restart, as its message says', async () => {
      const { proxy, features, start } = await startProduction();
      const { port, staging } = await startStaging();
      proxy.leadTo(port);
      await features.sync();
      expect(features.problems[0].message).toContain('rule for "lists", and restart the process');
      await features.close();
      const restarted = await start();
      expect([flagsOn(restarted), codesOf(restarted)]).toEqual([
        ['lists', 'search'],
        ['BACKUP_FAILED'],
      ]);
      expect(await namesIn(staging)).toEqual(['search', 'lists']);
    });

    it.each([
      ['the same address', ({ start }) => start({ backup: false })],
      ['another address', () => openOn(server.store())],
    ])('writes back when a fresh process reaches it first, emptied, by %s', async (_by, open) => {
      const production = await startProduction();
      await production.features.close();
      await server.empty();
      const fresh = await open(production);
      await fresh.set('search', 'enabled');
      const restarted = await production.start();
      await becomes(fresh, 'lists', false);
      expect([flagsOn(restarted), codesOf(restarted)]).toEqual([['search'], ['STORE_LOST_DATA']]);
      expect(fresh.problems).toEqual([]);
    });

    it('writes back after the command, by another address, has changed a flag on a new server', async () => {
      const { proxy, features, start } = await startProduction();
      await features.close();
      const replacement = await server.another();
      const config = tempFile('features: { search: off }');
      await cli(
        'set',
        'search',
        'enabled',
        '--store',
        replacement.url,
        '--config',
        config,
        '--create',
      );
      proxy.leadTo(replacement.port);
      const restarted = await start();
      expect([flagsOn(restarted), codesOf(restarted)]).toEqual([['search'], ['STORE_LOST_DATA']]);
    });

    it('takes up its own backup again when a deploy with a wrong URL is rolled back', async () => {
      const { proxy, features, start } = await startProduction();
      await features.close();
      await (await start({ url: server.urlAt((await startStaging()).port) })).close();
      proxy.leadTo(await freePort());
      expect(flagsOn(await start())).toEqual([]);
    });

    it('writes back into a new, empty server at the same address', async () => {
      const { proxy, features, start } = await startProduction();
      const replacement = await server.another();
      proxy.stallAll();
      await eventually(() => expect(features.status().stale).toBe(true));
      proxy.recover();
      proxy.leadTo(replacement.port);
      const fresh = await start({ backup: false });
      await becomes(fresh, 'lists', false);
      expect([...codesOf(features), ...codesOf(fresh)]).not.toContain(mismatch.code);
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
