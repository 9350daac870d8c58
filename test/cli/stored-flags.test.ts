import { join } from 'node:path';
import { cli } from '../support/cli';
import { project } from '../support/retire';

/** The file has `x` off, and the store has it on. */
async function appWithOverride(config = 'features:\n  x: disabled\n') {
  const app = project({ 'features.yml': config, 'a.js': "f(req.features.has('x'));" });
  const file = ['--config', join(app.folder, 'features.yml')];
  const store = ['--store', join(app.folder, 'data/store.json')];
  await cli('set', 'x', 'enabled', ...file, ...store);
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

  it('keep a flag that an override depends on', async () => {
    const { run, file, store } = await appWithOverride('features:\n  x: off\n  y: off\n');
    await cli('set', 'y', '{ filter: feature, feature: x }', ...file, ...store);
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
