import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import express from 'express';
import { featureMiddleware, fileStore } from 'express-features';
import { featureMonitor } from 'express-features/monitor';
import request from 'supertest';
import { cli } from '../support/cli';
import { open, writeFiles } from '../support/flags';
import { project } from '../support/retire';

const ONLY_A = 'x: { filter: admin, variants: [{ name: a, weight: 1 }, { name: b, weight: 0 }] }';

/** The file has `x` off, and the store has it on. */
async function appWithOverride(config = 'features:\n  x: disabled\n') {
  const app = project({ 'features.yml': config, 'a.js': "f(req.features.has('x'));" });
  const file = ['--config', join(app.folder, 'features.yml')];
  const store = ['--store', join(app.folder, 'data/store.json')];
  await cli('set', 'x', 'enabled', ...file, ...store, '--create');
  return { ...app, file, store };
}

describe('commands that are given a store', () => {
  it('list and explain its overrides', async () => {
    const { file, store } = await appWithOverride();
    expect((await cli('list', ...file)).stdout).toBe('x  Off\n');
    expect((await cli('list', ...file, ...store)).stdout).toBe('x  Everyone  (override)\n');
    expect((await cli('explain', 'x', ...file, ...store)).stdout).toMatch(/^x: On/);
  });

  it('do not advise retiring a flag to the side that the store has left', async () => {
    const { run, store } = await appWithOverride();
    expect((await run('check')).stdout).toContain('retire x --off');
    jest.replaceProperty(process, 'env', { ...process.env, FEATURES_STORE: store[1] });
    const result = await run('check').finally(() => jest.restoreAllMocks());
    expect(result).toMatchObject({ code: 0, stdout: 'No problems found.\n' });
  });

  it('warn of each place where the flag is not on the side that is kept', async () => {
    const config =
      'features:\n  x: disabled\nenvironments:\n  qa: { x: admin }\n  dev: { x: off }\n';
    const { run, store } = await appWithOverride(config);
    const { code, stdout } = await run('retire', 'x', '--off', '--json', ...store);
    const warnings = JSON.parse(stdout).hints.filter(({ message }) =>
      message.startsWith('Warning'),
    );
    expect([code, ...warnings]).toMatchObject([
      0,
      {
        line: 2,
        column: 3,
        message: expect.stringContaining('in "qa", "x" is not the same for everyone'),
      },
      { line: 2, column: 3, message: expect.stringContaining('in the store, "x" is on') },
    ]);
  });

  it.each([
    ['x: disabled', 'enabled', '--on', []],
    ['x: enabled', 'disabled', '--off', []],
    ['x: admin', '{ filter: percentage, percentage: 100 }', '--on', []],
    ['x: admin\nenvironments: { test: { x: off } }', 'enabled', '--on', []],
    [ONLY_A, 'enabled', '--on', []],
    [ONLY_A, 'enabled', '--on --variant b', ['in the store']],
    ['x: enabled', 'disabled', '--on', ['in the store']],
    ['x: disabled', 'admin', '--off', ['in the store']],
    ['x: admin\nenvironments: { qa: { x: off } }', 'enabled', '--on', ['in "qa"']],
  ])('go by the store, with %j overridden as %s, for %s', async (flag, rule, side, places) => {
    const { run, file, store } = await appWithOverride(`features:\n  ${flag}\n`);
    await cli('set', 'x', rule, ...file, ...store, '--create');
    const { code, stderr } = await run('retire', 'x', ...side.split(' '), ...store);
    expect([code, ...(stderr.match(/(?<=Warning: )[^,]+/g) ?? [])]).toEqual([0, ...places]);
  });

  it('say so if it is empty, since its path may be a slip', async () => {
    const { file, folder } = await appWithOverride();
    const { code, stderr } = await cli('list', ...file, '--store', join(folder, 'data/store.jsn'));
    expect([code, stderr]).toEqual([0, expect.stringContaining('This store is empty')]);
  });

  it('keep a flag that an override depends on', async () => {
    const { run, file, store } = await appWithOverride('features:\n  x: off\n  y: off\n');
    await cli('set', 'y', '{ filter: feature, feature: x }', ...file, ...store, '--create');
    expect(await run('retire', 'x', '--on', '--force', ...store)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('override of "y" depends on this flag'),
    });
  });

  it("fail if it can't be read, and change nothing", async () => {
    const { run, read, folder } = await appWithOverride();
    const result = await run('retire', 'x', '--off', '--write', '--store', join(folder, 'a.js'));
    expect([result.code, result.stderr, read('features.yml')]).toEqual([
      1,
      expect.stringContaining('damaged'),
      'features:\n  x: disabled\n',
    ]);
  });
});

describe('our own files', () => {
  it.each([false, true])('are no uses of a flag (with --store: %p)', async (hasStore) => {
    const { run, read, folder, file, store } = await appWithOverride('features:\n  x: admin\n');
    const features = open({ config: file[1], store: fileStore(store[1]) });
    const monitor = featureMonitor(features);
    const app = express().use(featureMiddleware(features), monitor);
    await request(app.get('/', (req, res) => res.json(req.features.has('x')))).get('/');
    await monitor.usage('x');
    expect(read('data/store.json.monitor/flags.json')).toContain('"x"');
    const entries = [{ name: 'x', rule: 'enabled' }];
    writeFiles(folder, {
      'a.js': '',
      'data/backup.json.other': JSON.stringify(JSON.parse(read('data/store.json')), null, 2),
      [`data/store.json.monitor/day-1.json.lock/${randomUUID()}`]: '{"x":',
      'flags-qa.json': JSON.stringify({ format: 1, environment: 'qa', entries }, null, 2),
    });
    const options = hasStore ? store : [];
    expect((await run('check', ...options)).stdout).toContain('"x" is declared but never used');
    expect(await run('retire', 'x', '--on', ...options)).toMatchObject({ code: 0 });

    writeFiles(folder, { 'uptime.monitor/settings.json': '["x"]' });
    expect(await run('retire', 'x', '--on', ...options)).toMatchObject({ code: 1 });
  });
});
