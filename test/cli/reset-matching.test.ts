import { join } from 'node:path';
import { fileStore } from 'express-features';
import { cli } from '../support/cli';
import { open, tempFolder } from '../support/flags';

const FILE = `
features:
  lists: enabled
  look: enabled
  search: { filter: percentage, percentage: { env: UNSET_PERCENT, default: 10 } }
environments:
  test:
  staging: { look: admin }
`;

function setUp() {
  const folder = tempFolder({ 'features.yml': FILE });
  const [config, path] = [join(folder, 'features.yml'), join(folder, 'store.json')];
  const run = (verb, ...args) =>
    cli('--config', config, verb, '--store', path, '--create', ...args);
  const reset = async (...args) => {
    const { stdout, stderr } = await run('reset', '--matching', '--json', ...args);
    return [JSON.parse(stdout).map(({ name }) => name), stderr];
  };
  return {
    run,
    reset,
    app: (environment) => open({ config, environment, store: fileStore(path) }),
  };
}

it('removes the overrides that the file agrees with, and names those that it keeps', async () => {
  const { run } = setUp();
  await run('set', 'lists', 'on');
  await run('set', 'search', '{ filter: percentage, percentage: 10 }');
  expect(await run('reset', '--matching', '--author', 'ann')).toEqual({
    code: 0,
    stderr: '',
    stdout: expect.stringMatching(
      /lists r2: enabled → \(the file\) {2}by ann.*\nKept search\. The file differs\.\n$/,
    ),
  });
  expect((await run('reset', '--matching')).stdout).toMatch(/^No override matches/);
});

it("goes by the store's environment, and not by the command's guess", async () => {
  const { reset, app } = setUp();
  const staging = app('staging');
  await staging.set('look', 'enabled');
  expect((await reset())[0]).toEqual([]);
  await staging.set('look', 'admin');
  expect((await reset())[0]).toEqual(['look']);
});

it('asks for --env where the environment is unknown, and matters', async () => {
  const { run, reset } = setUp();
  await run('set', 'look', 'on');
  expect(await reset()).toEqual([[], expect.stringContaining('Name this one with --env')]);
  expect((await reset('--env', 'test'))[0]).toEqual(['look']);
});

it.each([[[]], [['lists', '--matching']], [['--matching', '--revision', '1']]])(
  'refuses reset %j',
  async (args) => {
    const { code, stderr } = await setUp().run('reset', ...args);
    expect([code, stderr]).toEqual([2, expect.stringContaining('--matching')]);
  },
);
