/* eslint-disable @typescript-eslint/no-require-imports */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { findProgram } from './find-program';

export const PASSWORD = 'hunter2-secret';

const DEBIAN_POSTGRES = '/usr/lib/postgresql';
const debianFolders = existsSync(DEBIAN_POSTGRES)
  ? readdirSync(DEBIAN_POSTGRES).map((version) => join(DEBIAN_POSTGRES, version, 'bin'))
  : [];

export const redisProgram = findProgram(['redis-server']);
export const initdbProgram = findProgram(['initdb'], debianFolders);
export const pgBouncerProgram = findProgram(['pgbouncer'], ['/usr/sbin']);
export const nginxProgram = findProgram(['nginx'], ['/usr/sbin']);

// Each worker has ports of its own, below those that the system hands out. Otherwise another socket
// could take one before its server binds it, or while that server is down.
const PORTS_EACH = 500;
const FIRST_PORT = 10_000 + (Number(process.env.JEST_WORKER_ID ?? 0) % 40) * PORTS_EACH;
// Two runs on one machine have the same workers, so they begin at different ports.
let portsTried = Math.floor(Math.random() * PORTS_EACH);

export async function freePort() {
  for (let tries = 0; tries < PORTS_EACH; tries++) {
    const port = FIRST_PORT + (portsTried++ % PORTS_EACH);
    const server = createServer().listen(port, '127.0.0.1');
    if (!(await once(server, 'listening').catch(() => false))) continue;
    await new Promise((resolve) => server.close(resolve));
    return port;
  }
  throw new Error(`No port is free from ${FIRST_PORT}.`);
}

/** A server process with a temporary folder, which can be killed and started again. */
function manage(folder, { program, args, options, readyLine, killSignal }) {
  let child;
  let exited;
  const server = {
    start() {
      child = spawn(program, args, { cwd: folder, ...options });
      exited = once(child, 'exit');
      return new Promise((resolve, reject) => {
        let output = '';
        const listen = (chunk) => (output += chunk).includes(readyLine) && resolve();
        child.stdout.on('data', listen);
        child.stderr.on('data', listen);
        exited.then(() => reject(new Error(`${program} stopped:\n${output}`)));
      });
    },
    async kill() {
      child.kill(killSignal);
      await exited;
    },
    async remove() {
      await server.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  return server;
}

export async function startRedis({ args = [] } = {}) {
  // The drivers are slow to load, and most tests that import this file start no server.
  const { createClient } = require('redis');
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'features-redis-')), await freePort()];
  const settings = {
    port,
    bind: '127.0.0.1',
    requirepass: PASSWORD,
    save: '',
    appendonly: 'yes',
    appendfsync: 'always',
  };
  const server = manage(folder, {
    program: redisProgram,
    args: [
      ...Object.entries(settings).flatMap(([key, value]) => [`--${key}`, String(value)]),
      ...args,
    ],
    readyLine: 'Ready to accept connections',
    killSignal: 'SIGKILL',
  });
  await server.start();
  const urlAt = (at) => `redis://:${PASSWORD}@127.0.0.1:${at}`;
  async function run(...command) {
    const client = await createClient({ url: urlAt(port) }).connect();
    return client.sendCommand(command).finally(() => client.destroy());
  }
  return { ...server, port, urlAt, url: urlAt(port), run, empty: () => run('FLUSHALL') };
}

/** PostgreSQL refuses to run as root. */
function unprivileged() {
  if (process.getuid?.() !== 0) return {};
  const id = (option) => Number(execFileSync('id', [option, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

function unprivilegedFolder(files) {
  const folder = mkdtempSync(join(tmpdir(), 'features-postgres-'));
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(folder, name), text, { mode: 0o600 });
  }
  const { uid, gid } = unprivileged();
  if (uid) for (const name of ['', ...Object.keys(files)]) chownSync(join(folder, name), uid, gid);
  return folder;
}

/** `files` go into its folder, and `settings` onto its command line. */
export async function startPostgres({ files = {}, settings = {} } = {}) {
  const pg = require('pg');
  const [folder, port] = [unprivilegedFolder({ password: PASSWORD, ...files }), await freePort()];
  const options = { ...unprivileged(), env: { ...process.env, LC_ALL: 'C' } };
  const init = '-D data -U app -A password --pwfile password -E UTF8 --no-sync'.split(' ');
  execFileSync(initdbProgram, init, { cwd: folder, ...options });
  const server = manage(folder, {
    program: join(dirname(initdbProgram), 'postgres'),
    args: [
      '-D',
      'data',
      '-p',
      String(port),
      '-h',
      '127.0.0.1',
      '-k',
      '',
      ...Object.entries(settings).map(([key, value]) => `--${key}=${value}`),
    ],
    options,
    readyLine: 'ready to accept connections',
    // Ends every process at once, with no clean-up, so the next start is a crash recovery.
    killSignal: 'SIGQUIT',
  });
  await server.start();
  const urlAt = (at) => `postgres://app:${PASSWORD}@127.0.0.1:${at}/postgres`;
  async function run(sql) {
    const client = new pg.Client(urlAt(port));
    await client.connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  }
  const empty = () => run('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
  return { ...server, port, urlAt, url: urlAt(port), run, empty };
}

/** In transaction mode, in front of the PostgreSQL server on `serverPort`. */
export async function startPgBouncer(serverPort) {
  const port = await freePort();
  const settings = `
[databases]
postgres = host=127.0.0.1 port=${serverPort}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = plain
auth_file = users
pool_mode = transaction
default_pool_size = 5`;
  const folder = unprivilegedFolder({ settings, users: `"app" "${PASSWORD}"` });
  const server = manage(folder, {
    program: pgBouncerProgram,
    args: ['settings'],
    options: unprivileged(),
    readyLine: 'process up',
    killSignal: 'SIGKILL',
  });
  await server.start();
  return { ...server, port };
}

/** A caching proxy for `upstream`, which says in `X-Cache` how each request went. */
export async function startNginx(upstream, directives) {
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  const folder = unprivilegedFolder({
    'nginx.conf': `daemon off; pid nginx.pid; error_log stderr notice; events {}
      http {
        access_log off; ${temporary.map((name) => `${name}_temp_path ${name};`).join(' ')}
        proxy_cache_path cache keys_zone=pages:1m;
        server {
          listen 127.0.0.1:${port};
          location / {
            proxy_pass ${upstream}; proxy_cache pages; add_header X-Cache $upstream_cache_status;
            ${directives}
          }
        }
      }`,
  });
  const server = manage(folder, {
    program: nginxProgram,
    args: ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'],
    options: unprivileged(),
    readyLine: 'start worker process ',
    killSignal: 'SIGTERM',
  });
  await server.start();
  return { ...server, url: `http://127.0.0.1:${port}` };
}
