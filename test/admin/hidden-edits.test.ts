import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileStore, memoryStore } from 'express-features';
import { formatState, parseState } from '../../src/stores/state-file';
import { cli } from '../support/cli';
import { eventually, open, tempFolder } from '../support/flags';
import { describeOnEveryStore } from './every-store';
import { hiddenFieldsOf, site, textOf } from './site';

const EIGHTY = { filter: 'percentage', percentage: 80 };
const WARNING = 'An override hides an edit to the config file';

const reportsOf = ({ problems }) => problems.filter(({ code }) => code === 'OVERRIDE_HIDES_FILE');

function onFile() {
  const address = join(tempFolder(), 'store.json');
  return { address, connect: () => fileStore(address) };
}

/** An app's config file and store. `entry` is the YAML of the flag `x`, and whatever follows it. */
function deployment(entry, { address, connect } = onFile()) {
  const config = join(tempFolder({ 'app.js': "req.features.has('x');" }), 'features.yml');
  let edits = 0;
  const write = (text) => {
    writeFileSync(`${config}.new`, `features:\n  edit-${++edits}: on\n  x: ${text}\n`);
    renameSync(`${config}.new`, config);
  };
  write(entry);
  const command = (...args) => cli(...args, '--config', config, '--store', address);
  async function start(options) {
    const app = await site({ config, store: connect(), watch: false, ...options });
    await app.features.ready();
    return app;
  }
  return {
    address,
    write,
    start,
    command,
    reportsAtStart: async (options) => reportsOf((await start(options)).features),
    async reload(features, text) {
      write(text);
      await eventually(() => expect(features.evaluate().toJSON()).toContain(`edit-${edits}`));
    },
    async check() {
      const { stdout } = await command('check', dirname(config), '--json');
      return JSON.parse(stdout).findings.filter(({ kind }) => kind === 'overridden');
    },
  };
}

describeOnEveryStore('a file that is edited to disabled under an 80% override', (emptyStore) => {
  it('is reported once at the reload, at a start, by check and on the page, until a reset', async () => {
    const { start, reload, check, reportsAtStart } = deployment('admin', emptyStore());
    const { features, send } = await start({ watch: true });
    await features.set('x', EIGHTY);
    await reload(features, 'disabled');
    await reload(features, '{ filter: disabled, owner: ann }');
    const report = { flag: 'x', message: expect.stringMatching(/reset x.*locked: true/) };
    expect(reportsOf(features)).toMatchObject([report]);
    expect(await reportsAtStart()).toMatchObject([report]);
    expect(await check()).toMatchObject([{ ...report, level: 'error', line: 3 }]);
    expect(textOf(await send('vic', 'get', '/features/x'))).toMatch(
      new RegExp(`${WARNING}.*reset.*locked: true`),
    );

    await features.reset('x');
    expect([await reportsAtStart(), await check()]).toEqual([[], []]);
    expect(textOf(await send('vic', 'get', '/features/x'))).not.toContain(WARNING);
  });
});

describe('an edit under an override', () => {
  const inStaging = (entry) => `admin\nenvironments:\n  staging:\n    x: ${entry}`;
  const EXCEPT = { ...EIGHTY, except: 'admin' };

  it.each([
    ['a new title and owner', 0, 'admin', '{ filter: admin, title: X, owner: ann }'],
    ['another way to write the rule', 0, 'admin', '{ filter: any, of: [admin] }'],
    ['a rule that agrees with it', 0, 'admin', '{ percentage: 80%, filter: percentage }'],
    ['a lock', 0, 'admin', '{ filter: disabled, locked: true }'],
    ['an exception that still applies', 0, 'admin', '{ filter: admin, except: loggedin }'],
    ['an exception that it replaces', 1, 'admin', '{ filter: admin, except: loggedin }', EXCEPT],
    ['a rule that still applies', 0, 'admin', 'disabled', { except: 'admin' }],
    ["this environment's rule", 1, inStaging('enabled'), inStaging('disabled')],
    ['a first rule for this environment', 1, 'admin', inStaging('disabled')],
    [
      'a rule that this environment replaces',
      0,
      inStaging('on'),
      `logged${inStaging('on').slice(3)}`,
    ],
    ['a variable in place of a rule', 1, 'on', '{ env: UNSET_HERE, default: on }'],
  ])('that is %s gets %d reports', async (_what, count, before, after, override = EIGHTY) => {
    const { start, write, check, reportsAtStart } = deployment(before);
    await (await start({ environment: 'staging' })).features.set('x', override);
    write(after);
    expect(await reportsAtStart({ environment: 'staging' })).toHaveLength(count);
    expect(await check()).toHaveLength(count);
  });

  it('is judged alike by a command with another environment and other variables', async () => {
    const percent = '{ filter: percentage, percentage: { env: X_PERCENT, default: 5 } }';
    const { command, write, reportsAtStart } = deployment(inStaging(percent));
    await command('set', 'x', 'enabled');
    jest.replaceProperty(process, 'env', { ...process.env, X_PERCENT: '30' });
    const reports = reportsAtStart({ environment: 'staging' });
    expect(await reports.finally(() => jest.restoreAllMocks())).toEqual([]);
    write(inStaging('disabled'));
    expect(await reportsAtStart({ environment: 'staging' })).toHaveLength(1);
    expect(await reportsAtStart({ environment: 'production' })).toEqual([]);
  });

  it('is reported for a config that is an object', async () => {
    const store = memoryStore();
    await open({ config: { features: { x: 'admin' } }, store }).set('x', EIGHTY);
    const features = open({ config: { features: { x: 'disabled' } }, store });
    await features.ready();
    expect(reportsOf(features)).toHaveLength(1);
  });

  it('is reported when the file has agreed with the override, and goes back', async () => {
    const { start, reload } = deployment('disabled');
    const { features } = await start({ watch: true });
    await features.set('x', 'enabled');
    await reload(features, 'enabled');
    await reload(features, 'disabled');
    expect(reportsOf(features)).toHaveLength(1);
  });

  it('is reported at a reload if the change has no record of the file, as in 0.2', async () => {
    const { start, reload, address, command } = deployment('admin');
    await command('set', 'x', 'enabled');
    const state = parseState(address, readFileSync(address, 'utf8'));
    const entries = state.entries.map((entry) => ({ ...entry, file: undefined }));
    writeFileSync(address, formatState({ ...state, entries }));
    const { features } = await start({ watch: true });
    expect(reportsOf(features)).toEqual([]);
    await reload(features, 'disabled');
    expect(reportsOf(features)).toHaveLength(1);
  });

  it('is still reported after a rollout has changed the flag, and not after a set', async () => {
    const { start, write, reportsAtStart } = deployment('admin');
    await (await start()).features.set('x', { ...EIGHTY, percentage: 2 });
    write('disabled');
    const { features, monitor } = await start({ hasMonitor: true });
    await monitor.startRollout('x');
    expect(reportsOf(features)).toHaveLength(1);
    expect(await reportsAtStart()).toHaveLength(1);
    expect(await features.set('x', EIGHTY)).not.toHaveProperty('file');
    expect(await reportsAtStart()).toEqual([]);
  });

  it('is accepted by a change on the dashboard only if its confirmation told of it', async () => {
    const { start, reload, reportsAtStart } = deployment('admin');
    const { features, confirm, form } = await start({ watch: true });
    await features.set('x', EIGHTY);
    const unaware = await confirm('ed', 'x', { action: 'audience', users: 'ann' });
    await reload(features, 'disabled');
    await form('ed', '/features/x/save', hiddenFieldsOf(unaware)).expect('Location', /saved/);
    expect(await reportsAtStart()).toHaveLength(1);

    const aware = await confirm('ed', 'x', { action: 'everyone' });
    expect(textOf(aware)).toContain('its override hides that edit');
    await form('ed', '/features/x/save', hiddenFieldsOf(aware)).expect('Location', /saved/);
    expect(await reportsAtStart()).toEqual([]);
  });
});

describe('a flag that has been killed', () => {
  it('is named as such in the advice to let the file win', async () => {
    const { start, reload } = deployment('admin');
    const { features } = await start({ watch: true });
    await features.set('x', 'disabled');
    await reload(features, 'loggedin');
    expect(reportsOf(features)[0].message).toContain('would turn it back on');
  });

  it("is reported when a lock hands it to its environment's entry", async () => {
    const entry = (base) => `${base}\nenvironments: { production: { x: enabled } }`;
    const { start, reload } = deployment(entry('admin'));
    const { features } = await start({ watch: true, environment: 'production' });
    await features.set('x', 'disabled');
    await reload(features, '{ filter: disabled, locked: true }');
    expect(features.problems).toEqual([]);
    await reload(features, entry('{ filter: disabled, locked: true }'));
    expect(features.problems).toMatchObject([
      { code: 'CONFIG_WARNING', flag: 'x', message: expect.stringContaining('turned it back on') },
    ]);
  });
});
