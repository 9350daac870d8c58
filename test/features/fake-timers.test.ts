import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { fileStore, memoryStore } from 'express-features';
import { afterTest } from '../support/cleanup';
import { codesOf, eventually, open, ROOT, tempFile, tempFolder } from '../support/flags';
import { becomes, describeOnServer, openOn } from '../support/stores';

function fakeTimers(options) {
  jest.useFakeTimers(options);
  afterTest(() => jest.useRealTimers());
}

async function expectToShareChanges(store) {
  const [first, second] = [await openOn(store), await openOn(store)];
  await jest.runAllTimersAsync();
  await Promise.all([first.set('lists', 'disabled'), second.set('search', 'enabled')]);
  await becomes(first, 'search', true);
  await becomes(second, 'lists', false);
  expect(await first.history()).toHaveLength(2);
  await Promise.all([first.close(), second.close()]);
  expect([...first.problems, ...second.problems]).toEqual([]);
}

describe("under Jest's fake timers", () => {
  it.each([
    ['memory', memoryStore],
    ['file', () => fileStore(join(tempFolder(), 'store.json'))],
  ])('the %s store works with no help from the clock', async (_name, newStore) => {
    fakeTimers({ now: new Date('2001-01-01') });
    await expectToShareChanges(newStore());
  });

  it('the config file is still watched, and a problem is still heard', async () => {
    fakeTimers();
    const config = tempFile('features: { lists: enabled }');
    const features = open({ config });
    writeFileSync(config, 'features: { lists: disabled }');
    await becomes(features, 'lists', false);
    writeFileSync(config, 'features: [');
    await eventually(() => expect(codesOf(features)).toEqual(['RELOAD_FAILED']));
  });

  it('a package that is loaded afterwards sets none of them', async () => {
    fakeTimers();
    await jest.isolateModulesAsync(async () => {
      const { createFeatures, fileStore } = jest.requireActual('express-features');
      const config = tempFile('features: { lists: enabled }');
      const features = createFeatures({ config, store: fileStore(`${config}.json`) });
      afterTest(() => features.close());
      const ready = features.ready();
      expect(jest.getTimerCount()).toBe(0);
      await ready;
      expect(jest.getTimerCount()).toBe(0);
    });
  });
});

for (const kind of ['Redis', 'PostgreSQL']) {
  describeOnServer(kind, "under Jest's fake timers", (server) => {
    it('the store works when its driver has a real nextTick and setImmediate', async () => {
      fakeTimers({ doNotFake: ['nextTick', 'setImmediate'] });
      await expectToShareChanges(server.store());
    });
  });
}

// These patch Node's own modules, so they get a process to themselves.
describe.each([
  [
    'Sinon',
    `const clock = require('@sinonjs/fake-timers').install({ toNotFake: ['nextTick'] });
     const runAll = () => clock.runAllAsync(), restore = () => clock.uninstall();`,
  ],
  [
    'node:test',
    `const { timers } = require('node:test').mock;
     timers.enable();
     const runAll = () => timers.runAll(), restore = () => timers.reset();`,
  ],
])("under %s's fake timers", (_name, fake) => {
  const load = `const { createFeatures, fileStore, memoryStore } = require('./src');
    const config = { features: { lists: 'enabled' } };`;
  const race = `const store = fileStore(process.argv[1]);
    const pair = [createFeatures({ config, store }), createFeatures({ config, store })];
    await Promise.all(pair.map((each) => each.set('lists', 'disabled')));`;
  const useMemory = `await createFeatures({ config, store: memoryStore() }).set('lists', 'disabled');`;

  it.each([
    ['a write that loses a race tries again', [load, fake, race, 'await runAll();']],
    [
      'a package that is loaded afterwards lets them run out, and outlives them',
      [fake, load, useMemory, 'await runAll(); restore();', race],
    ],
  ])('%s', async (_behaviour, steps) => {
    const script = `(async () => { ${steps.join('\n')} console.log('done'); })()`;
    const args = ['--require', 'tsx/cjs', '-e', script, join(tempFolder(), 'store.json')];
    const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: ROOT });
    expect(stdout).toContain('done');
  });
});
