import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { postgresStore } from 'express-features/postgres';
import { redisStore } from 'express-features/redis';
import { afterTest } from './cleanup';
import { eventually, open, ROOT } from './flags';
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

const SERVERS = {
  Redis: { program: redisProgram, start: startRedis, create: redisStore },
  PostgreSQL: { program: initdbProgram, start: startPostgres, create: postgresStore },
};

/** A `describe` whose tests share a real server, which is emptied before each. */
export function describeOnServer(kind, title, tests) {
  const { program, start, create } = SERVERS[kind];
  describeWith(`a ${kind} server`, program)(`${kind}: ${title}`, () => {
    const server = { store: (options) => create({ url: server.url, backup: false, ...options }) };
    beforeAll(async () => Object.assign(server, await start()), 60_000);
    beforeEach(() => server.empty());
    afterAll(() => server.remove());
    tests(server);
  });
}

/** A process that keeps changing a flag. `acknowledged` has the id of each write that resolved. */
export async function startWriter(target, flag, count) {
  const child = fork(join(__dirname, 'writer.ts'), [target, flag, count], {
    cwd: ROOT,
    execArgv: ['--import', 'tsx'],
  });
  const exited = once(child, 'close');
  afterTest(() => child.kill('SIGKILL') && exited);
  await once(child, 'message');
  const acknowledged = [];
  child.on('message', (id) => acknowledged.push(id));
  return { child, exited, acknowledged, go: () => child.send('go') };
}
