// A site is where a store is kept, with what an operator can do to it. `address` is for a worker.
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, realpathSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterTest } from '../cleanup';
import { tempFolder } from '../flags';
import { initdbProgram, startPostgres, startRedis } from '../servers';
import { startRelay } from './relay';

export function fileSite() {
  const folder = tempFolder();
  const path = join(folder, 'features.json');
  return {
    folder,
    address: { path },
    entries: () => JSON.parse(readFileSync(path, 'utf8')).state.entries,
    empty: () => [path, `${path}.history`].forEach((file) => rmSync(file)),
    /** Returns a function that restores the dump. */
    dump() {
      const copy = tempFolder();
      cpSync(folder, copy, { recursive: true });
      return () => cpSync(copy, folder, { recursive: true });
    },
    another: fileSite,
    /** An address that leads here, until it is led to another site. */
    movableAddress() {
      const link = join(tempFolder(), 'data');
      function leadTo(site) {
        symlinkSync(site.folder, `${link}.next`);
        renameSync(`${link}.next`, link);
      }
      leadTo({ folder });
      return { address: { path: join(link, 'features.json') }, leadTo };
    },
  };
}

function serverSite(server, start, siteOn) {
  return {
    port: server.port,
    address: { url: server.url },
    empty: server.empty,
    async another() {
      const other = await start();
      afterTest(other.remove);
      return siteOn(other);
    },
    async movableAddress() {
      const relay = await startRelay(server.port);
      const address = { url: server.urlAt(relay.port) };
      return { address, leadTo: (site) => relay.leadTo(site.port) };
    },
  };
}

export function redisSite(server) {
  return {
    ...serverSite(server, startRedis, redisSite),
    async entries() {
      // Sorted, since the order of a hash can change while its content does not.
      const values = (await server.run('HVALS', '{features}:log')).sort();
      return values.filter((value) => value.startsWith('{')).map((text) => JSON.parse(text));
    },
    async dump() {
      for (const key of await server.run('KEYS', '*'))
        await server.run('COPY', key, key, 'DB', '1');
      return () => server.run('SWAPDB', '0', '1');
    },
  };
}

export function postgresSite(server) {
  const run = (program, args, input) =>
    execFileSync(join(dirname(realpathSync(initdbProgram)), program), [...args, server.url], {
      input,
    });
  return {
    ...serverSite(server, startPostgres, postgresSite),
    async entries() {
      const rows = await server.run('SELECT entry FROM features_log ORDER BY position');
      return rows.map(({ entry }) => JSON.parse(entry));
    },
    dump() {
      const archive = run('pg_dump', ['--format=custom']);
      return () => run('pg_restore', ['--clean', '--exit-on-error', '--dbname'], archive);
    },
  };
}
