import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { createPreviewLink, memoryStore, previewRouter } from 'express-features';
import request from 'supertest';
import { ADMIN, appWith } from '../support/apps';
import { codesOf, ROOT, tempFolder, withFlags } from '../support/flags';

describe('refresh({ latest: true })', () => {
  it('takes the newest flags and time, and keeps what was added', async () => {
    const sale = { filter: 'schedule', start: '2099-01-01' };
    const features = withFlags({ chat: 'enabled', sale }, { store: memoryStore() });
    const set = features.evaluate({});
    set.add('extra');
    expect([...set]).toEqual(['chat', 'extra']);
    await features.set('chat', 'disabled');
    jest.spyOn(Date, 'now').mockReturnValue(Date.UTC(2099, 1));
    set.refresh();
    expect([...set]).toEqual(['chat', 'extra']);
    set.refresh({ latest: true });
    expect([...set]).toEqual(['sale', 'extra']);
  });

  it('keeps a preview link until its flag changes, in the middle of a stream', async () => {
    const features = withFlags({ chat: 'admin' }, { store: memoryStore() });
    const app = appWith(features, { secret: 's' }).use('/preview', previewRouter());
    app.get('/', async (req, res) => {
      const send = () => res.write(`${req.features.has('chat')} `);
      send();
      req.features.refresh({ latest: true });
      send();
      await features.set('chat', 'disabled');
      req.features.refresh({ latest: true });
      res.end(send() && '');
    });
    const agent = request.agent(app);
    await agent.post(createPreviewLink(features, 'chat', { secret: 's', expiresIn: 60 }));
    await agent.get('/').expect('true true false ');
    expect(features.problems).toEqual([]);
  });
});

describe('current()', () => {
  it("is the run's set, or else has no personal flag and is reported", () => {
    const features = withFlags({ lists: 'admin' });
    expect(features.run({ user: ADMIN }, () => features.current().has('lists'))).toBe(true);
    expect([features.current().has('lists'), codesOf(features)]).toEqual([false, ['NO_CONTEXT']]);
  });
});

describe('the evaluation event', () => {
  it('tells a failure from a plain no', () => {
    const filters = { broken: () => JSON.parse('{') };
    const flags = { a: 'disabled', b: 'broken', c: { filter: 'users', users: 'ann' } };
    const codes = [];
    const features = withFlags(flags, { filters });
    features.on('evaluation', ({ error }) => codes.push(error?.code));
    features.evaluate({ user: { name: 'Ann' } }).toJSON();
    expect(codes).toEqual([undefined, 'CALLBACK_FAILED', 'NO_USER_ID']);
  });
});

describe('unknown names', () => {
  it('are not kept, however long they are', () => {
    const script = `
      const features = require('./src').createFeatures({ config: { features: {} } });
      const set = features.on('problem', () => {}).evaluate();
      const heap = () => (gc(), gc(), process.memoryUsage().heapUsed);
      const before = heap();
      for (let n = 0; n < 1000; n++) set.has(require('crypto').randomBytes(45_000).toString('hex'));
      console.log(heap() - before, set.has('x'));`;
    const args = ['--expose-gc', '--import', 'tsx', '-e', script];
    expect(parseInt(execFileSync(process.execPath, args, { cwd: ROOT }))).toBeLessThan(9e6);
  });
});

describe('flags that nobody closed', () => {
  const heardAfter = (script) => {
    const folder = tempFolder({ 'features.yml': 'features: { a: disabled }' });
    const whole = `
      const { createFeatures, fileStore } = require('./src');
      const { featureMonitor } = require('./src/monitor');
      const { setTimeout: sleep } = require('timers/promises');
      const config = process.argv[1] + '/features.yml';
      const store = () => fileStore(process.argv[1] + '/store.json');
      const until = async (test) => { while (!test()) { await sleep(5); gc(); } };
      (async () => { ${script} })();`;
    const args = ['--expose-gc', '--import', 'tsx', '-e', whole, folder];
    return String(execFileSync(process.execPath, args, { cwd: ROOT, timeout: 25_000 })).trim();
  };

  it('are freed, with their store and monitor', () => {
    const script = `
      let features = createFeatures({ config, store: store() });
      await featureMonitor(features).startRollout('a');
      await features.sync();
      const reference = new WeakRef(features);
      features = undefined;
      await until(() => !reference.deref());
      console.log('freed');`;
    expect(heardAfter(script)).toBe('freed');
  });

  it("do not keep a Jest file's context alive", () => {
    const folder = tempFolder({
      'features.yml': 'features: { a: enabled }',
      'app.test.js': `
        const { createFeatures } = require(${JSON.stringify(join(ROOT, 'src'))});
        const features = createFeatures({ config: __dirname + '/features.yml' });
        test('reads a flag', () => expect(features.evaluate().has('a')).toBe(true));`,
    });
    const transform = { '\\.ts$': join(ROOT, 'test/support/transform.mjs') };
    const config = JSON.stringify({ rootDir: folder, transform });
    const args = [require.resolve('jest/bin/jest'), '--detectLeaks', '--config', config];
    const { status, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
    expect([status, stderr]).toEqual([0, expect.stringContaining('1 passed')]);
  });

  it('go on working while the app holds them, or listens for changes', () => {
    const script = `
      let heard = 0;
      const held = createFeatures({ config, store: store() });
      createFeatures({ config }).on('change', () => heard++);
      const unheld = new WeakRef(createFeatures({ config }));
      await until(() => !unheld.deref());
      require('fs').writeFileSync(config, 'features: { a: enabled }');
      await until(() => heard > 0 && held.evaluate().has('a'));
      await createFeatures({ config, store: store() }).set('a', 'disabled');
      await until(() => !held.evaluate().has('a'));
      console.log('followed');`;
    expect(heardAfter(script)).toBe('followed');
  });
});
