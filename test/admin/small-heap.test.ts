import { execFile, fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createFeatures } from 'express-features';
import request from 'supertest';
import { afterTest } from '../support/cleanup';
import { ROOT, tempFolder } from '../support/flags';
import { scriptOf } from '../support/stores';
import { describeOnEveryStore } from './every-store';
import { hiddenFieldsOf, site } from './site';

const NO_ROOM = /more memory than is free/;

async function smallDashboard(args, megabytes = 96) {
  const child = fork(scriptOf('small-dashboard'), args, {
    env: { ...process.env, NODE_PATH: join(ROOT, 'node_modules') },
    execArgv: [`--max-old-space-size=${megabytes}`],
  });
  afterTest(() => child.kill('SIGKILL'));
  const [{ url }] = await once(child, 'message');
  return Object.assign(request(url), { child });
}

/** A process with a large heap. */
async function writerOn(store) {
  const config = { features: { lists: 'disabled', f0: 'disabled' } };
  const features = createFeatures({ config, store });
  afterTest(() => features.close());
  await features.ready();
  return features;
}

describe('a dashboard with a small heap', () => {
  it('refuses a body that it has no room to parse or to show, and stores nothing', async () => {
    const app = await smallDashboard(['memory']);
    const post = (path) => app.post(`/admin${path}`).set('Sec-Fetch-Site', 'same-origin');
    const empties = `[${'[],'.repeat(340_000)}[]]`;
    await post('/features/lists/confirm')
      .set('Role', 'proposer')
      .send(`action=yaml&yaml=${empties}`)
      .expect(400, NO_ROOM);
    await app.put('/admin/features/lists').type('json').send(`{"rule":${empties}}`).expect(NO_ROOM);
    await post('/import')
      .send(`text=${'+'.repeat(16_000_000)}`)
      .expect(413, NO_ROOM);
    await post('/import')
      .send(`text=${'<'.repeat(4_000_000)}`)
      .expect(413, NO_ROOM);
    await app.get('/admin/recentchanges.json').expect(200, /"entries":\[\]/);
  }, 60_000);

  it('refuses the long list that would fill it, still takes a kill, and starts again', async () => {
    const address = join(tempFolder(), 'store.json');
    const app = await smallDashboard([address]);
    const importInto = (name) => {
      const users = Array.from({ length: 20_000 }, (_, id) => `${name}-${id}`);
      const entries = [{ name, rule: { filter: 'users', users } }];
      return app.post('/admin/import').send({ format: 1, entries });
    };
    let stored = -1;
    let answer;
    do answer = await importInto(`f${++stored}`);
    while (answer.body.entries?.[0].status === 'created');
    expect([stored > 1, answer.text]).toEqual([true, expect.stringMatching(NO_ROOM)]);
    await app.put('/admin/features/f0').send({ rule: 'disabled' }).expect(200);

    const next = await smallDashboard([address]);
    await next.get('/status').expect(200, /"source":"store".*"stale":false/);
    await next.get(`/admin/features/f${stored - 1}.json`).expect(200, /20,000 listed users/);
    await next.get(`/admin/features/f${stored}.json`).expect(200, /"revision":0/);
  }, 120_000);

  it('imports 100,000 UUIDs, and refuses a million ids, under 256 MB', async () => {
    const app = await smallDashboard([join(tempFolder(), 'store.json')], 256);
    const post = () => app.post('/admin/import');
    const upload = (text) => post().attach('file', Buffer.from(text), 'flags.json');
    const listOf = (length, idOf) =>
      JSON.stringify({
        entries: [
          { name: 'lists', rule: { filter: 'users', users: Array.from({ length }, idOf) } },
        ],
      });

    const million = listOf(1_000_000, (_, id) => `${1_000_000 + id}`);
    await post()
      .type('json')
      .send(million)
      .expect(413, /TOO_LARGE/);
    await upload(million).expect(413);
    // Parsing this alone would fill the heap.
    const empties = `[${'{},'.repeat(5_000_000)}{}]`;
    await post().type('json').send(empties).expect(413);
    await upload(empties).expect(413);

    const shown = await upload(listOf(100_000, () => randomUUID())).expect(200);
    await post().field(hiddenFieldsOf(shown)).expect(303);
    await app.get('/admin/features/lists.json').expect(200, /100,000 listed users/);
  }, 60_000);
});

it('describes a change from 10,000 audiences to 30,000 others without comparing each pair', async () => {
  const audiences = (length, prefix) =>
    Array.from({ length }, (_, id) => ({ filter: 'users', users: [prefix + id] }));
  const { api } = await site({ flags: { x: audiences(10_000, 'old') } });
  const entries = [{ name: 'x', rule: audiences(30_000, 'new') }];
  const { body } = await api('ed', 'post', '/import?dryRun=1', { entries });
  expect(body.entries[0].effects.at(-1)).toMatch(/^People who may lose the flag: .* 9995 more/);
});

describe('the command, with a small heap', () => {
  it('names a file that it has no room for', async () => {
    const cwd = tempFolder({
      'config/features.yml': 'features: { x: on }',
      'bundle.js': `features.has('x');${'a(b);'.repeat(500_000)}`,
      'page.njk': `{{ featureEnabled('x') }}${'{{ a(b) }}'.repeat(400_000)}`,
      'unleash.json': `{ "features": [${'{},'.repeat(3_000_000)}{}] }`,
    });
    const node = ['--max-old-space-size=96', '--require', require.resolve('tsx/cjs')];
    for (const words of ['check', 'import unleash unleash.json']) {
      const args = [...node, join(ROOT, 'src/cli/bin.ts'), ...words.split(' ')];
      const result = await promisify(execFile)(process.execPath, args, { cwd }).catch((it) => it);
      expect(result.stdout + result.stderr).toMatch(NO_ROOM);
    }
  }, 60_000);
});

describeOnEveryStore('a process with a small heap', (emptyStore) => {
  it('refuses a store that a larger process has filled, and reads it once it fits', async () => {
    const { address, connect } = emptyStore();
    const writer = await writerOn(connect());
    await writer.set('lists', { filter: 'enabled', description: 'a'.repeat(22_000_000) });
    const app = await smallDashboard([address]);
    await app.get('/status').expect(200, /"stale":true.*TOO_LARGE/);
    await writer.reset('lists');
    await writer.set('lists', 'enabled');
    await app.get('/status').expect(200, /"source":"store".*"stale":false/);
  }, 60_000);

  it('catches up on many long changes that it has missed', async () => {
    const { address, connect } = emptyStore();
    const writer = await writerOn(connect());
    await writer.set('f0', 'admin');
    const app = await smallDashboard([address]);
    await app.get('/status');
    app.child.kill('SIGSTOP');
    for (const letter of 'abcdefghijkl')
      await writer.set('lists', { filter: 'enabled', description: letter.repeat(1_000_000) });
    await writer.set('f0', 'enabled');
    app.child.kill('SIGCONT');
    await app.get('/status');
    await app.get('/status').expect(200, /"stale":false/);
    await app.get('/admin/features/f0.json').expect(200, /"revision":2/);
  }, 60_000);
});
