import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { postgresStore } from 'express-features/postgres';
import { redisStore } from 'express-features/redis';
import { driverOf } from '../../src/stores/store';
import { newId } from '../../src/stores/sync/latest-entries';
import { afterTest } from './cleanup';
import { advanceUntil } from './clock';
import { eventually, open, ROOT, tempFolder } from './flags';
import { describeWith } from './programs';
import { initdbProgram, redisProgram, startPostgres, startRedis } from './servers';

export const FLAGS = { lists: 'enabled', search: 'disabled', beta: 'admin' };

export async function openOn(store, flags = FLAGS, options = {}) {
  const features = open({ config: { features: flags }, store, ...options });
  await features.ready();
  return features;
}

export const becomes = (features, name, expected) =>
  eventually(() => expect([name, features.evaluate().has(name)]).toEqual([name, expected]));

/** For a change that comes with a regular check or a poll, and not with a push. */
export const becomesAtCheck = (features, name, expected) =>
  advanceUntil(() => expect([name, features.evaluate().has(name)]).toEqual([name, expected]));

/** Appends entries with no checks, as another version might have. They are dated 1970 by default. */
export async function seed(store, ...entries) {
  const connection = driverOf(store).connect();
  const whole = entries.map((entry) => ({ id: newId(), author: null, decided: 1, ...entry }));
  expect(await connection.append((await connection.read(undefined, true)).head, whole)).toBe(true);
  await connection.close?.();
}

/** A store that began a moment ago would be taken for one that was emptied and refilled. */
export async function begunLongAgo(store) {
  await seed(store, { kind: 'test', name: 'first' });
  return store;
}

const SERVERS = {
  Redis: { program: redisProgram, start: startRedis, create: redisStore },
  PostgreSQL: { program: initdbProgram, start: startPostgres, create: postgresStore },
};

/**
 * A `describe` whose tests share a real server, which is emptied before each.
 * `npm run test:quick` skips it.
 */
export function describeOnServer(kind, title, tests) {
  const { program, start, create } = SERVERS[kind];
  const group = globalThis.IS_QUICK ? describe.skip : describeWith(`a ${kind} server`, program);
  group(`${kind}: ${title}`, () => {
    let spare;
    const withStore = (other) => ({
      ...other,
      store: (more) => server.store({ url: other.url, ...more }),
    });
    const server = {
      store: (options) => create({ url: server.url, backup: false, ...options }),
      /** A second server of the same kind, which is this test's own. */
      async another(options) {
        const other = await start(options);
        afterTest(() => other.remove());
        return withStore(other);
      },
      /** A second server that the tests share, so they must leave it running. */
      async spare() {
        spare ??= await start();
        await spare.empty();
        return withStore(spare);
      },
    };
    beforeAll(async () => Object.assign(server, await start()), 60_000);
    beforeEach(() => server.empty());
    afterAll(() => Promise.all([server.remove?.(), spare?.remove()]));
    tests(server);
  });
}

const compiled = {};

/** Tests start dozens of processes, so this compiles once, where tsx would do it in each. */
export function scriptOf(name) {
  compiled[name] ??= buildSync({
    entryPoints: [join(__dirname, `${name}.ts`)],
    bundle: true,
    platform: 'node',
    // The library loads these only on demand, and Nunjucks only tries to load the last.
    external: ['pg', 'redis', 'ioredis', 're2js', 'semver', 'chokidar'],
    // The library finds `views/` two folders up from its source, as it is from here.
    define: { __dirname: JSON.stringify(__dirname) },
    write: false,
  }).outputFiles[0].text;
  return join(tempFolder({ 'script.js': compiled[name] }), 'script.js');
}

/** Runs a script of this folder, and waits for its first message. */
export async function startScript(name, args) {
  const child = fork(scriptOf(name), args, {
    cwd: ROOT,
    env: { ...process.env, NODE_PATH: join(ROOT, 'node_modules') },
    execArgv: [],
  });
  const exited = once(child, 'close');
  afterTest(() => child.kill('SIGKILL') && exited);
  const [message] = await once(child, 'message');
  return { child, exited, message };
}

/** A process that keeps changing a flag. `acknowledged` has the id of each write that resolved. */
export async function startWriter(target, flag, count) {
  const { child, exited } = await startScript('writer', [target, flag, count]);
  const acknowledged = [];
  child.on('message', (id) => acknowledged.push(id));
  return { child, exited, acknowledged, go: () => child.send('go') };
}
