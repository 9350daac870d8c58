/* eslint-disable @typescript-eslint/no-require-imports */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram } from './find-program';
import { eventually } from './flags';
import { describeWith } from './programs';
import { freePort, PASSWORD, redisProgram } from './servers';

const SENTINEL_PASSWORD = 'sentinel-secret';
const opensslProgram = findProgram(['openssl']);

export const describeWithRedis = (title, tests) =>
  (globalThis.IS_QUICK
    ? describe.skip
    : describeWith('a Redis server and openssl', redisProgram && opensslProgram))(title, tests);

/** A private CA, and the certificate that it has signed for loopback. */
function makeCertificates(folder) {
  const make = (name, more = '') => {
    const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
    const args = `req -x509 ${key} -out ${name}.pem -subj /CN=${name} ${more}`.trim().split(' ');
    execFileSync(opensslProgram, args, { cwd: folder, stdio: 'pipe' });
  };
  make('ca');
  make('server', '-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1');
}

/** Servers that share a folder and a CA. Each listens on one port with TLS and one without. */
function group() {
  const folder = mkdtempSync(join(tmpdir(), 'features-redis-'));
  const all = [];
  makeCertificates(folder);

  async function add(lines, { password = PASSWORD, args = [] } = {}) {
    const [port, tlsPort] = [await freePort(), await freePort()];
    const home = mkdtempSync(join(folder, 'node-'));
    const tls = [`tls-port ${tlsPort}`, 'tls-auth-clients no'];
    tls.push('tls-cert-file ../server.pem', 'tls-key-file ../server.key');
    const settings = [`port ${port}`, 'bind 127.0.0.1', `requirepass ${password}`, ...tls];
    writeFileSync(join(home, 'redis.conf'), [...settings, ...lines].join('\n'));
    let child, exited;
    const node = {
      port,
      tlsPort,
      async run(...command) {
        const socket = { host: '127.0.0.1', port, reconnectStrategy: false };
        const client = require('redis').createClient({ socket, password, RESP: 2 });
        await client.on('error', () => {}).connect();
        return client.sendCommand(command.map(String)).finally(() => client.destroy());
      },
      async start() {
        child = spawn(redisProgram, ['redis.conf', ...args], { cwd: home, stdio: 'ignore' });
        exited = once(child, 'exit');
        await eventually(() => node.run('PING'));
      },
      kill: () => (child.kill('SIGKILL'), exited),
    };
    all.push(node);
    await node.start();
    return node;
  }

  /** `place` is all that a client needs to know, and can be given to another process. */
  const finish = (type, entrances, masters, more) => ({
    place: {
      type,
      ports: entrances.map(({ port }) => port),
      tlsPorts: Object.fromEntries(all.map(({ port, tlsPort }) => [port, tlsPort])),
      password: PASSWORD,
      sentinelPassword: SENTINEL_PASSWORD,
    },
    caFile: join(folder, 'ca.pem'),
    masters,
    runOnAll: (...command) => Promise.all(masters.map((node) => node.run(...command))),
    async remove() {
      await Promise.all(all.map((node) => node.kill()));
      rmSync(folder, { recursive: true, force: true });
    },
    ...more,
  });
  return { add, finish };
}

const shows = (node, command, text) =>
  eventually(async () => expect(String(await node.run(...command))).toContain(text));

export async function startSingle() {
  const { add, finish } = group();
  const master = await add(['save ""']);
  return finish('single', [master], [master]);
}

/** A master, its replica and a sentinel, which is slow to suspect the master until told otherwise. */
export async function startSentinel() {
  const { add, finish } = group();
  const settings = ['save ""', `masterauth ${PASSWORD}`, 'repl-diskless-sync no'];
  const master = await add(settings);
  const replica = await add([...settings, `replicaof 127.0.0.1 ${master.port}`]);
  await shows(replica, ['INFO', 'replication'], 'master_link_status:up');
  const sentinel = await add(
    [`sentinel monitor main 127.0.0.1 ${master.port} 1`, `sentinel auth-pass main ${PASSWORD}`],
    { password: SENTINEL_PASSWORD, args: ['--sentinel'] },
  );
  await shows(sentinel, ['SENTINEL', 'replicas', 'main'], 'master-link-status,ok');
  return finish('sentinel', [sentinel], [master], { replica, sentinel });
}

export async function startCluster() {
  const { add, finish } = group();
  const nodes = [];
  for (const [index, slots] of ['0 5000', '5001 10000', '10001 16383'].entries()) {
    const busPort = await freePort();
    const node = await add(['cluster-enabled yes', `cluster-port ${busPort}`, 'appendonly yes']);
    await node.run('CLUSTER', 'ADDSLOTSRANGE', ...slots.split(' '));
    await node.run('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    for (const other of nodes) await other.run('CLUSTER', 'MEET', '127.0.0.1', node.port, busPort);
    nodes.push(node);
  }
  const isUp = () =>
    Promise.all(nodes.map((node) => shows(node, ['CLUSTER', 'INFO'], 'cluster_state:ok')));
  await isUp();
  return finish('cluster', nodes, nodes, { isUp });
}

/** For a `describe`: servers that its tests share, and that are emptied before each. */
export function useServers(start) {
  const servers = {};
  beforeAll(async () => Object.assign(servers, await start()), 60_000);
  beforeEach(() => servers.runOnAll('FLUSHALL'));
  afterAll(() => servers.remove());
  return servers;
}
