import { join } from 'node:path';
import { cli } from '../support/cli';
import { project } from '../support/retire';

const CONFIG = `features:
  x: { env: FEATURE_X }
  y: { env: FEATURE_Y, default: disabled }
  z: { filter: feature, feature: base, variant: { env: VARIANT } }
  base: { filter: admin, variants: [a, b] }`;

function run(...args) {
  const app = project({ 'features.yml': CONFIG, 'a.js': "requireFeature(['x', 'y', 'z'])" });
  if (args[0] === 'check') return app.run(...args);
  const store = args[0].endsWith('set')
    ? ['--store', join(app.folder, 'store.json'), '--create']
    : [];
  return cli(...args, ...store, '--config', join(app.folder, 'features.yml'));
}

afterEach(() => jest.restoreAllMocks());

describe('the command, with a config that reads environment variables', () => {
  it.each([
    [['check'], /^No problems found/],
    [
      ['list'],
      /^x .*FEATURE_X \(not set here\).*\ny +Off by default {2}\(reads FEATURE_Y, unset here\)\n/,
    ],
    [['explain', 'y'], /by default, since FEATURE_Y is not set here/],
    [['explain', 'x'], /^x: Off because the environment variable FEATURE_X is not set here/],
    [['types'], /x: true/],
    [['set', 'x', '1'], /→ enabled/],
    [['reset', 'x'], /\(the file\)/],
  ])('needs none of them for %j', async (args, expected) => {
    expect(await run(...args)).toEqual({
      code: 0,
      stderr: '',
      stdout: expect.stringMatching(expected),
    });
  });

  it('explains with those that are set', async () => {
    jest.replaceProperty(process, 'env', { ...process.env, FEATURE_X: '1', FEATURE_Y: '1' });
    expect((await run('list')).stdout).toMatch(/\ny +Everyone {2}\(reads FEATURE_Y\)\n/);
    expect((await run('explain', 'x')).stdout).toMatch(/^x: On/);
  });

  it('refuses one in an override', async () => {
    expect(await run('set', 'x', '{ env: PATH }')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('not allowed in an override'),
    });
  });
});
