import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { site } from '../admin/site';
import { cli } from '../support/cli';
import { ADMINS, deployment, EVERYONE, holdersOf, NOBODY, onFile } from '../support/deployment';
import { codesOf, open, tempFolder } from '../support/flags';
import { describeOnServer } from '../support/stores';

const LISTED = 'admin\nenvironments:\n  staging:\n    x: loggedin';
const [production, staging] = [{ environment: 'production' }, { environment: 'staging' }];

function commandTests(emptyStore) {
  it("takes the store's environment, and refuses another except for a kill", async () => {
    const { start, command } = deployment(LISTED, emptyStore());
    const { features } = await start(staging);
    expect((await command('list')).stdout).toMatch(/x +Logged-in/i);
    for (const words of [['set', 'x', 'enabled'], ['reset', 'x'], ['list']]) {
      expect(await command(...words, '--env', 'production')).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/belongs to the environment "staging".*adopt/),
      });
    }
    expect(await features.history()).toEqual([]);
    expect((await command('set', 'x', 'disabled', '--env', 'production')).code).toBe(0);
    await features.sync();
    expect(holdersOf(features)).toEqual(NOBODY);
  });

  it('refuses a store that no app has opened, unless it is told to create it', async () => {
    const { start, command } = deployment('enabled', emptyStore());
    for (const words of [
      ['set', 'x', 'disabled'],
      ['reset', 'x'],
      ['adopt', '--env', 'test'],
    ]) {
      expect(await command(...words)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('has not been opened by any app'),
      });
    }
    expect((await command('set', 'x', 'admin', '--create')).code).toBe(0);
    expect((await command('set', 'x', 'disabled')).code).toBe(1);
    expect(holdersOf((await start()).features)).toEqual(ADMINS);
    expect((await command('set', 'x', 'disabled')).code).toBe(0);
  });

  it('gives a store that had changes first an owner only by adopt', async () => {
    const { start, command } = deployment(LISTED, emptyStore());
    await command('set', 'x', 'enabled', '--create');
    await start(staging);
    expect((await command('list', '--env', 'production')).code).toBe(0);
    expect((await command('adopt', '--env', 'stagin')).stderr).toContain('is not listed');
    expect((await command('adopt', '--env', 'staging')).stdout).toMatch(/no owner.*"staging"/);
    expect((await command('list', '--env', 'production')).code).toBe(1);
  });
}

describe('the command, on a file', () => commandTests(onFile));

describe('a kill from the command', () => {
  const filters = { plan: () => false };

  it.each([
    ['a typo in another flag', 'features:\n  x: on\n  y: admn'],
    ['an unknown filter', 'features:\n  x: { filter: plan }'],
    ['broken YAML', 'features:\n  x: on\n  y: [\n'],
    ['a module of filters that does not load', 'features:\n  x: on', '--filters', './none.js'],
  ])('is not held up by %s, and keeps what it cannot read', async (_what, text, ...options) => {
    const { start, command, config } = deployment('admin');
    const { features } = await start({ filters });
    await features.set('x', { filter: 'enabled', except: ['plan', 'admin'] });
    writeFileSync(config, text);
    expect((await command('set', 'x', 'enabled', ...options)).code).toBe(1);
    expect((await command('set', 'z', 'disabled', ...options)).code).toBe(1);
    expect((await command('set', 'x', 'off', ...options)).code).toBe(0);
    await features.sync();
    expect(holdersOf(features)).toEqual(NOBODY);
    await features.set('x', 'enabled');
    expect(holdersOf(features)).toEqual(['user', 'anonymous']);
  });

  it('leaves nothing at a mistyped path', async () => {
    const { config } = deployment('admin');
    const path = join(tempFolder(), 'dta', 'store.json');
    const { code } = await cli('set', 'x', 'off', '--config', config, '--store', path);
    expect([code, existsSync(join(path, '..'))]).toEqual([1, false]);
  });
});

for (const kind of ['Redis', 'PostgreSQL']) {
  describeOnServer(kind, 'a store that two environments share', (server) => {
    const shared = (options) =>
      deployment(LISTED, { address: server.url, connect: () => server.store(options) });

    describe('the command', () =>
      commandTests(() => ({ address: server.url, connect: () => server.store() })));

    it('gives the second only its kills, and takes nothing from it', async () => {
      const { start, command } = shared();
      const { features: owner } = await start(staging);
      const { features: other, monitor } = await start({ ...production, hasMonitor: true });
      await owner.set('x', 'enabled');
      await other.sync();
      expect([holdersOf(other), other.status().stale]).toEqual([ADMINS, true]);
      expect(other.problems).toMatchObject([
        { code: 'STORE_MISMATCH', message: expect.stringContaining('adopt --env production') },
      ]);
      expect(other.evaluate().explain('x').reason).toMatch(/"staging".*adopt --env production/);
      await expect(other.set('x', 'disabled')).rejects.toThrow(/"staging".*was not stored/);
      await expect(monitor.startRollout('x')).rejects.toMatchObject({ code: 'STORE_MISMATCH' });
      await owner.set('x', 'disabled');
      await other.sync();
      expect([holdersOf(other), (await owner.history()).length]).toEqual([NOBODY, 2]);

      await command('adopt', '--env', 'production');
      await other.set('x', 'enabled');
      await owner.sync();
      expect([holdersOf(other), other.status().stale]).toEqual([EVERYONE, false]);
      // The earlier owner can't tell its own store from an adopted copy, so it keeps its kill.
      expect(holdersOf(owner)).toEqual(NOBODY);
      expect(holdersOf((await start(staging)).features)).toEqual(['admin', 'user']);
    });

    it('is refused by the command without the prefix that the app gives it', async () => {
      const { start, command } = shared({ prefix: 'shop_' });
      await start();
      expect((await command('set', 'x', 'disabled')).code).toBe(1);
      expect((await command('set', 'x', 'disabled', '--prefix', 'shop_')).code).toBe(0);
    });

    it('is not claimed by an app that names no environment', async () => {
      const { start, config } = shared();
      const env = jest.replaceProperty(process, 'env', { ...process.env, NODE_ENV: '' });
      const unnamed = open({ config, store: server.store() });
      env.restore();
      await unnamed.ready();
      expect(codesOf((await start(staging)).features)).toEqual([]);
    });

    it("gives an empty store only the kills in another environment's backup", async () => {
      const backup = join(tempFolder(), 'backup.json');
      const config = { features: { x: 'admin', y: 'enabled' } };
      const laptop = open({ config, environment: 'development', store: server.store({ backup }) });
      await laptop.set('x', 'enabled');
      await laptop.set('y', 'disabled');
      await laptop.close();
      const live = open({
        config,
        ...production,
        store: server.store({ backup, prefix: 'live_' }),
      });
      await live.ready();
      expect([holdersOf(live), holdersOf(live, 'y')]).toEqual([ADMINS, NOBODY]);
      expect(live.status().stale).toBe(false);
    });
  });
}

describe("the Overrides page's YAML", () => {
  it.each([
    ['staging', { environments: { staging: { x: 'enabled' } } }],
    ['production', { features: { x: 'enabled' } }],
  ])('in %s', async (environment, expected) => {
    const { features, send } = await site({
      flags: { x: 'admin' },
      environment,
      store: onFile().connect(),
    });
    await features.set('x', 'enabled');
    const [, yaml] = /<pre>([^<]*)/.exec((await send('ed', 'get', '/overrides')).text);
    expect(parse(yaml)).toEqual(expected);
  });
});
