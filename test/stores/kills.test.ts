// Off means off: a kill arrives, and no backup undoes it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { advance } from '../support/clock';
import { eventually, tempFolder } from '../support/flags';
import { startProxy } from '../support/proxy';
import { freePort } from '../support/servers';
import { becomes, describeOnServer, openOn } from '../support/stores';

const flagsOn = (features) => features.evaluate().toJSON();
const namesIn = async (features) => (await features.history()).map(({ name }) => name);
const heldBack = (name) => ({
  code: 'BACKUP_FAILED',
  message: expect.stringContaining(`changes to "${name}" were held back`),
});

for (const kind of ['Redis', 'PostgreSQL']) {
  describeOnServer(kind, 'off means off', (server) => {
    /** An address that can be repointed, and a backup that its processes share. */
    async function address(port = server.port) {
      const [proxy, backup] = [await startProxy(port), join(tempFolder(), 'backup.json')];
      const start = (more) =>
        openOn(server.store({ url: server.urlAt(proxy.port), backup, ...more }));
      return { proxy, backup, start };
    }

    /** A store with a change, and a second server that has all the same, its identity too. */
    async function branched(name, rule) {
      const place = await address();
      const first = await place.start();
      await first.set(name, rule);
      await first.close();
      const branch = await server.spare();
      place.proxy.leadTo(branch.port);
      await (await place.start()).close();
      return { ...place, branch };
    }

    it('reports a kill that a failover lost, when a change that never saw it wins', async () => {
      const { proxy, start, branch } = await branched('lists', 'loggedin');
      proxy.leadTo(server.port);
      const features = await start();
      await features.set('lists', 'disabled');
      await (await openOn(branch.store())).set('lists', 'enabled');
      proxy.leadTo(branch.port);
      await features.sync();
      expect(features.problems.at(-1)).toMatchObject({
        code: 'STORE_LOST_DATA',
        message: expect.stringContaining('Someone had turned off "lists".'),
      });
    });

    it('follows its address within a minute, though the old server stays up', async () => {
      const { proxy, start, branch } = await branched('search', 'enabled');
      const operator = await openOn(branch.store());
      proxy.leadTo(server.port);
      const features = await start();
      await eventually(() => expect(proxy.liveSubscriptions()).toBe(1));
      proxy.leadTo(branch.port, { keepsOpen: true });
      await operator.set('lists', 'disabled');
      await features.sync();
      expect(flagsOn(features)).toEqual(['lists', 'search']);
      advance(56_000);
      await becomes(features, 'lists', false);
    });

    it.each(['before', 'after'])(
      "lets production's store win over a laptop's backup that was made %s it, at the same address",
      async (when) => {
        const laptop = await server.spare();
        const { proxy, start } = await address();
        const steps = [
          [laptop.port, {}, { lists: 'enabled', search: 'enabled' }],
          [server.port, { backup: false }, { lists: 'disabled' }],
        ];
        for (const [port, options, rules] of when === 'before' ? steps : steps.reverse()) {
          proxy.leadTo(port);
          const features = await start(options);
          for (const [name, rule] of Object.entries(rules)) await features.set(name, rule);
          await features.close();
        }
        proxy.leadTo(server.port);
        const production = await start();
        await production.set('beta', 'enabled');
        expect([flagsOn(production), await namesIn(production)]).toEqual([
          ['beta'],
          ['beta', 'lists'],
        ]);
        expect(production.problems).toMatchObject([
          { message: expect.stringContaining('"search"') },
        ]);
      },
    );

    it.each(['another address', 'the same address'])(
      "never replaces a kill from a branch's backup, at %s",
      async (where) => {
        const { proxy, start, backup } = await branched('lists', 'disabled');
        const production = await openOn(server.store());
        const onBranch = await start();
        await onBranch.set('lists', 'enabled');
        await onBranch.close();
        proxy.leadTo(server.port);
        const laptop = await start(where === 'another address' && { url: server.url });
        await production.sync();
        expect([flagsOn(laptop), flagsOn(production)]).toEqual([[], []]);
        expect(laptop.problems).toMatchObject([heldBack('lists')]);
        expect(readFileSync(`${backup}.other`, 'utf8')).toContain('"enabled"');
      },
    );

    it('restores a kill from a backup of another address, and nothing more', async () => {
      const { start } = await branched('beta', 'loggedin');
      const production = await openOn(server.store());
      const elsewhere = await start();
      await elsewhere.set('lists', 'disabled');
      await elsewhere.set('search', 'enabled');
      await elsewhere.close();
      const moved = await start({ url: server.url });
      await production.sync();
      expect([flagsOn(moved), flagsOn(production)]).toEqual([[], []]);
      expect(moved.problems).toMatchObject([{ code: 'STORE_LOST_DATA' }, heldBack('search')]);
    });

    it('stores the first kill after a failover, while the old master stays up read-only', async () => {
      const old = await server.another();
      const { proxy, start } = await address(old.port);
      const unusedPort = await freePort();
      const readOnly = () =>
        kind === 'Redis'
          ? old.run('REPLICAOF', '127.0.0.1', String(unusedPort))
          : old
              .run('ALTER SYSTEM SET default_transaction_read_only = on')
              .then(() => old.run('SELECT pg_reload_conf()'));
      const features = await start();
      await features.set('search', 'enabled');
      await readOnly();
      if (kind === 'PostgreSQL')
        await eventually(() =>
          expect(old.run('CREATE TEMP TABLE t ()')).rejects.toThrow('read-only'),
        );
      proxy.leadTo(server.port, { keepsOpen: true });
      await features.set('lists', 'disabled');
      expect(flagsOn(await openOn(server.store()))).toEqual(['search']);
    });
  });
}
