import { join } from 'node:path';
import { fileStore } from 'express-features';
import { cli } from '../support/cli';
import { open, tempFolder } from '../support/flags';
import { freePort, PASSWORD } from '../support/servers';
import { becomes, describeOnServer } from '../support/stores';

async function setUp(text = 'features: { lists: enabled, search: disabled }') {
  const folder = tempFolder({ 'features.yml': text });
  const [config, path] = [join(folder, 'features.yml'), join(folder, 'store.json')];
  await open({ config: { features: {} }, store: fileStore(path) }).ready();
  return {
    config,
    path,
    run: (...args) => cli('--config', config, args[0], '--store', path, ...args.slice(1)),
  };
}

describe('set, reset and history', () => {
  it('find nothing to reset for a locked flag with no override', async () => {
    const { run } = await setUp('features: { lists: { filter: disabled, locked: true } }');
    expect(await run('reset', 'lists')).toMatchObject({
      code: 0,
      stdout: 'lists has no override to remove.\n',
    });
  });

  it('change a running app, and tell what happened', async () => {
    const { config, path, run } = await setUp();
    const app = open({ config, store: fileStore(path) });
    expect((await run('history')).stdout).toBe('No changes.\n');
    expect(await run('set', 'lists', 'no', '--author', 'ann', '--comment', 'Slow\x1b[2J')).toEqual({
      code: 0,
      stderr: '',
      stdout: expect.stringMatching(
        /^\S+Z {2}lists r1: \(the file\) → disabled {2}by ann {2}\(Slow \[2J\)\n$/,
      ),
    });
    await becomes(app, 'lists', false);
    await run('reset', 'lists', '--revision', '1');
    await becomes(app, 'lists', true);
    expect((await run('history', 'lists')).stdout).toMatch(/r2: disabled → \(the file\).*\n.*r1/);
    expect(JSON.parse((await run('history', '--json', '--author', 'ann')).stdout)).toMatchObject([
      { revision: 1 },
    ]);
  });

  it('take a rule as YAML, with its ids as typed', async () => {
    const { stdout } = await (
      await setUp()
    ).run('set', 'search', '{ Filter: users, users: [007, 1.10], except: null }', '--json');
    expect(JSON.parse(stdout).after).toEqual({
      filter: 'users',
      users: ['007', '1.10'],
      except: null,
    });
  });

  it("accept the app's own filters by name", async () => {
    const { run } = await setUp('features: { lists: premium }');
    expect((await run('set', 'lists', 'on')).stderr).toMatch(
      /Unknown filter "premium"[^]*--filters/,
    );
    expect(
      (await run('set', 'lists', '{ filter: plan, is: gold }', '--filters', 'premium, plan')).code,
    ).toBe(0);
  });

  it.each([
    [['set', 'lists', 'admn'], 1, /^rule:1:1 {2}Unknown filter "admn"/],
    [['set', 'lists', '{ filter: '], 1, /^rule:1:/],
    [['set', 'list', 'on'], 1, /Did you mean "lists"/],
    [['reset', 'list'], 1, /Did you mean "lists"/],
    [['set', 'lists', 'on', '--revision', '4'], 1, /at revision 0, not 4/],
    [['set', 'lists', 'on', '--revision', 'x'], 2, /whole number/],
    [['set', 'lists'], 2, /missing required argument 'rule'/],
    [['history', '--store', `mysql://a:${PASSWORD}@b`], 1, /no mysql store/],
    [['history', '--store', ` redis://:${PASSWORD}@b`], 2, /an address, not a path/],
    [['history', '--limit', '0'], 2, /1 or more/],
    [['history', `--stor=redis://:${PASSWORD}@b`], 2, /unknown option/],
  ])('answer %j with %i', async (args, code, message) => {
    const result = await (await setUp()).run(...args);
    expect(result).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
    expect(result.stderr).not.toContain(PASSWORD);
  });
});

describe.each(['Redis', 'PostgreSQL'])('from a shell', (kind) => {
  describeOnServer(kind, 'set', (server) => {
    it('reaches the app by URL and prefix, and fails clearly when the server is down', async () => {
      const { config, run } = await setUp();
      const app = open({ config, store: server.store({ prefix: 'shop_' }) });
      await app.ready();
      expect(
        (await run('set', 'lists', 'off', '--store', server.url, '--prefix', 'shop_')).code,
      ).toBe(0);
      await becomes(app, 'lists', false);
      expect(await run('history', '--store', server.urlAt(await freePort()))).toEqual({
        code: 1,
        stdout: '',
        stderr: expect.stringMatching(
          /^\w+ at 127.0.0.1:\d+\S* can't be used \(.*ECONNREFUSED.*\)\.\n$/,
        ),
      });
    });
  });
});
