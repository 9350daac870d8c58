import { join } from 'node:path';
import { createPreviewLink } from 'express-features';
import request from 'supertest';
import { ADMINS, deployment, EVERYONE, holdersOf, NOBODY, onFile } from '../support/deployment';
import { codesOf, open, tempFolder } from '../support/flags';
import { describeOnServer } from '../support/stores';
import { hiddenFieldsOf, textOf } from './site';

const holders = async (app) => holdersOf((await app).features);
const inStaging = (entry, base = 'admin') => `${base}\nenvironments:\n  staging:\n    x: ${entry}`;

async function press({ confirm, form }, who, fields) {
  const page = await confirm(who, 'x', fields);
  await form(who, '/features/x/save', hiddenFieldsOf(page)).expect(303);
  return textOf(page);
}

function withVariable(value) {
  jest.replaceProperty(process, 'env', { ...process.env, FLAG_X: value });
}
afterEach(() => jest.restoreAllMocks());

describe('after an edit to the file under an override', () => {
  async function overridden(entry, override, options) {
    const app = deployment(entry);
    const first = await app.start(options);
    await first.features.set('x', override);
    return { ...app, first, features: first.features };
  }

  it.each([
    ['disabled', NOBODY],
    ['admin', ADMINS],
    ['{ filter: loggedin, except: admin }', ['user']],
  ])('%s limits a launch, at a reload and at a start', async (edited, expected) => {
    const { features, reload, start } = await overridden('loggedin', 'enabled', { watch: true });
    expect(holdersOf(features)).toEqual(EVERYONE);
    await reload(features, edited);
    expect([holdersOf(features), await holders(start())]).toEqual([expected, expected]);
  });

  it('a file that catches up and is later disabled again turns the flag off', async () => {
    const { deploy } = await overridden('disabled', 'enabled');
    const caughtUp = await deploy('enabled');
    expect([holdersOf(caughtUp.features), caughtUp.features.problems]).toEqual([EVERYONE, []]);
    expect(await holders(deploy('disabled'))).toEqual(NOBODY);
  });

  it('an export of a limited flag gives it to no more people elsewhere', async () => {
    const { deploy } = await overridden('disabled', 'enabled');
    const { body } = await (await deploy('admin')).api('ed', 'get', '/export');
    const elsewhere = await deployment('disabled').start();
    await elsewhere.api('ed', 'post', '/import', body);
    expect(holdersOf(elsewhere.features)).toEqual(ADMINS);
  });

  it('a catch-up that is rolled back stays as narrow as the override', async () => {
    const { deploy } = await overridden('enabled', 'admin');
    await deploy('admin');
    expect(await holders(deploy('enabled'))).toEqual(ADMINS);
  });

  it('a name that is used again is no wider than the file says', async () => {
    const { deploy } = await overridden('admin', 'enabled');
    await deploy(undefined);
    expect(await holders(deploy('admin'))).toEqual(ADMINS);
  });

  it('another value of a variable limits that process alone, and an unset one none', async () => {
    withVariable('loggedin');
    const { start } = await overridden('{ env: FLAG_X, default: off }', 'enabled');
    withVariable('false');
    const { features } = await start();
    expect(holdersOf(features)).toEqual(NOBODY);
    expect(features.problems[0].message).toContain('variable FLAG_X has been given another value');
    for (const value of ['loggedin', '']) {
      withVariable(value);
      expect(await holders(start())).toEqual(EVERYONE);
    }
  });

  it('a new title, owner, date or spelling changes nothing', async () => {
    const { deploy, check } = await overridden('admin', 'enabled');
    const entry = '{ filter: any, of: [admin], title: X, owner: ann, expires: 2099-01-01 }';
    const { features } = await deploy(entry);
    expect([holdersOf(features), features.problems, await check()]).toEqual([EVERYONE, [], []]);
  });

  it('a kill outlasts any edit and a lock, until a reset', async () => {
    const { deploy, command, start } = await overridden('admin', 'disabled');
    const locked = inStaging('enabled', '{ filter: disabled, locked: true }');
    for (const entry of ['enabled', '{ filter: enabled, locked: true }', locked])
      expect(await holders(deploy(entry, { environment: 'test' }))).toEqual(NOBODY);
    await deploy('{ filter: enabled, locked: true }');
    expect((await command('reset', 'x')).code).toBe(0);
    expect(await holders(start())).toEqual(EVERYONE);
  });

  it('the old side of a rolling deploy goes on as the override says', async () => {
    const { features: old, deploy } = await overridden('disabled', 'enabled');
    const { features: fresh } = await deploy('admin');
    await old.sync();
    expect([holdersOf(old), holdersOf(fresh)]).toEqual([EVERYONE, ADMINS]);

    await fresh.set('x', 'loggedin');
    await old.sync();
    expect([holdersOf(old), old.problems]).toEqual([['admin', 'user'], []]);
    expect(await holders(deploy('admin'))).toEqual(['admin', 'user']);
  });

  it("a laptop's file, with no environment named, limits no other process", async () => {
    const { deploy } = await overridden('disabled', 'enabled', { environment: 'production' });
    jest.replaceProperty(process, 'env', { ...process.env, NODE_ENV: '' });
    expect(await holders(deploy('admin'))).toEqual(ADMINS);
    expect(await holders(deploy('disabled', { environment: 'production' }))).toEqual(EVERYONE);
  });

  it('the list marks a limited flag, and offers no way back that is not there', async () => {
    const { deploy, features } = await overridden('disabled', 'enabled');
    const listOf = async ({ send }) => textOf(await send('ed', 'get', '/features'));
    expect(await listOf(await deploy('admin'))).toContain('Limited by the file');
    await features.reset('x');
    await features.set('x', 'disabled');
    expect(await listOf(await deploy('admin'))).toContain('Turn back on');
    expect(await listOf(await deploy('disabled'))).not.toMatch(/Turn back on|Limited by/);
  });

  it('a process that serves no requests is limited, and limits no other', async () => {
    const store = onFile();
    const { start, write, config } = deployment('disabled', store);
    await (await start()).features.set('x', 'enabled');
    write('admin');
    const job = open({ config, store: store.connect(), watch: false });
    await job.sync();
    write('disabled');
    expect([holdersOf(job), await holders(start())]).toEqual([ADMINS, EVERYONE]);
  });

  it("the command's override takes the rule that it first meets", async () => {
    const { start, write, command, deploy } = deployment('admin');
    await (await start()).features.close();
    write('loggedin');
    await command('set', 'x', 'enabled');
    expect(await holders(deploy('admin'))).toEqual(EVERYONE);
    expect(await holders(deploy('disabled'))).toEqual(NOBODY);
  });

  it('the log, explain, list, check and the page say why, and how to get it back', async () => {
    const { deploy, command, check } = await overridden('loggedin', 'enabled');
    const { features, send } = await deploy('admin');
    const WHY = /config file has been edited.*both.*Keep the override.*reset x/s;
    expect(features.problems).toMatchObject([
      { code: 'OVERRIDE_LIMITED', flag: 'x', message: expect.stringMatching(WHY) },
    ]);
    expect(features.evaluate().explain('x').reason).toMatch(WHY);
    expect((await command('explain', 'x')).stdout).toMatch(WHY);
    expect((await command('list')).stdout).toMatch(/x +Admins +\(override\)\n.*has been edited/);
    expect(await check()).toMatchObject([{ level: 'error', message: expect.stringMatching(WHY) }]);
    expect(textOf(await send('ed', 'get', '/features/x'))).toMatch(
      /override says Everyone The file says Admins Keep the override Use the file On for Admins/,
    );
  });
});

for (const kind of ['Redis', 'PostgreSQL']) {
  describeOnServer(kind, 'an edit that has been taken back', (server) => {
    it('is known at the next start, also from a backup during an outage', async () => {
      const [own, backup] = [await server.another(), join(tempFolder(), 'backup.json')];
      const { start, deploy } = deployment('disabled', { connect: () => own.store({ backup }) });
      await (await start()).features.set('x', 'enabled');
      await deploy('enabled');
      expect(await holders(deploy('disabled'))).toEqual(NOBODY);
      await own.kill();
      const { features } = await deploy('disabled');
      expect([features.status().source, holdersOf(features)]).toEqual(['backup', NOBODY]);
      expect(await holders(deploy('admin'))).toEqual(ADMINS);
    });
  });
}

describe('a flag that an edit limits', () => {
  async function limited(edited = 'disabled', override = 'enabled', options = {}) {
    const app = deployment('loggedin');
    await (await app.start()).features.set('x', override);
    return { ...app, ...(await app.deploy(edited, options)) };
  }

  it('gets its override back from Keep the override, and can be limited again', async () => {
    const app = await limited();
    expect(await press(app, 'ed', { action: 'keep' })).toContain('Turns the flag on');
    expect([await holders(app.start()), await app.check()]).toEqual([EVERYONE, []]);
    expect(textOf(await app.send('ed', 'get', '/features/x'))).toMatch(
      /History.*Turns the flag on/,
    );
    expect(await holders(app.deploy('admin'))).toEqual(ADMINS);
  });

  it('gets it back from an approved proposal to keep it', async () => {
    const app = await limited();
    await press(app, 'pat', { action: 'keep' });
    const [{ id }] = (await app.api('ed', 'get', '/reviews')).body.entries;
    expect(holdersOf(app.features)).toEqual(NOBODY);
    await app.api('ed', 'post', `/reviews/${id}/approve`);
    expect(holdersOf(app.features)).toEqual(EVERYONE);
  });

  it('loses its override to Use the file', async () => {
    const app = await limited('admin');
    await press(app, 'ed', { action: 'reset' });
    expect(app.features.evaluate().explain('x').source).toBe('file');
  });

  it('stays limited until a change sets its rule', async () => {
    const { features, command, start } = await limited();
    const { id } = await features.set('x', { title: 'X' });
    await features.revert(id);
    await command('set', 'x', '{ except: admin }');
    expect(await holders(start())).toEqual(NOBODY);
    await features.set('x', 'enabled');
    expect(await holders(start())).toEqual(['user', 'anonymous']);
  });

  it('is edited on the dashboard from who really has it', async () => {
    const app = await limited();
    await press(app, 'ed', { action: 'audience', users: '2' });
    expect(await holders(app.start())).toEqual(['user']);
  });

  it("keeps the file's new exception beside the override's own, also after a new rule", async () => {
    const override = { filter: 'enabled', except: 'admin' };
    const { features } = await limited(
      '{ filter: on, except: { filter: users, users: 2 } }',
      override,
    );
    expect(holdersOf(features)).toEqual(['anonymous']);
    await features.set('x', 'enabled');
    expect(holdersOf(features)).toEqual(['anonymous']);
  });

  it('can be killed while the file has it off', async () => {
    const app = await limited();
    await press(app, 'ed', { action: 'off' });
    expect(await holders(app.deploy('enabled'))).toEqual(NOBODY);
  });

  it("is judged by this environment's entry alone", async () => {
    const { start, deploy } = deployment(inStaging('admin'));
    const options = { environment: 'staging' };
    await (await start(options)).features.set('x', 'enabled');
    expect(await holders(deploy(inStaging('admin', 'off'), options))).toEqual(EVERYONE);
    expect(await holders(deploy(inStaging('off', 'off'), options))).toEqual(NOBODY);
  });

  it('has the smaller of two shares, and nobody changes variant', async () => {
    const share = (percentage) => ({ filter: 'percentage', percentage, by: 'visitor' });
    const { start, deploy } = deployment('{ filter: admin, variants: [a, b] }');
    const { features: old } = await start();
    await old.set('x', { ...share(100), variantsBy: null });
    const variantsIn = (features) =>
      Array.from({ length: 40 }, (_, id) =>
        features.evaluate({ user: { id }, visitorId: `v${id}` }).variant('x'),
      );
    const { features } = await deploy('{ filter: loggedin, variants: [a, b] }');
    expect(variantsIn(features)).toEqual(variantsIn(old));
    const { api } = await deploy(JSON.stringify(share(10)));
    expect((await api('ed', 'get', '/features/x')).body.summary).toMatch(/^10% \(by visitor\) of/);
  });

  it('ends the links that were made before the edit', async () => {
    const { start, deploy } = deployment('loggedin');
    const { features } = await start();
    await features.set('x', 'admin');
    const link = createPreviewLink(features, 'x', { secret: 'one', expiresIn: 60 });
    await request((await start()).url)
      .get(link)
      .expect(200);
    await request((await deploy('disabled')).url)
      .get(link)
      .expect(404);
  });

  it('pauses its guarded rollout, which can go on once the override is kept', async () => {
    const { start, deploy } = deployment('admin');
    const old = await start({ hasMonitor: true });
    await old.monitor.startRollout('x');
    await old.features.close();
    const app = await deploy('disabled', { hasMonitor: true });
    const reason = expect.stringContaining('config file has been edited');
    expect(await app.monitor.rollout('x')).toMatchObject({ state: 'paused', reason });
    await expect(app.monitor.resumeRollout('x')).rejects.toThrow('Keep the override');
    await press(app, 'ed', { action: 'keep' });
    expect(await app.monitor.resumeRollout('x')).toMatchObject({ state: 'running', percentage: 1 });
    expect([holdersOf(app.features), codesOf(app.features)]).toEqual([
      ADMINS,
      ['OVERRIDE_LIMITED'],
    ]);
  });
});

describe('a kill', () => {
  async function killed(entry) {
    const app = deployment(entry);
    const first = await app.start();
    await first.features.set('x', 'disabled');
    return { ...app, ...first };
  }

  it('fails check when its flag has been renamed', async () => {
    const { write, check } = await killed('enabled');
    write(undefined);
    expect(await check()).toMatchObject([
      { flag: 'x', level: 'error', message: expect.stringContaining('names no flag') },
    ]);
  });

  it('is kept by reset --matching and by its button', async () => {
    const { write, command, form, features, deploy } = await killed('enabled');
    write('disabled');
    expect((await command('reset', '--matching')).stdout).toContain('Kept x. It is a kill');
    await (await deploy('disabled')).form('ed', '/overrides', {}).expect('Location', /unmatched/);
    await form('ed', '/overrides', {});
    expect(holdersOf(features)).toEqual(NOBODY);
  });

  it('that a lock would have lifted is explained, and Use the file lifts it', async () => {
    const { deploy } = await killed('enabled');
    const app = await deploy('{ filter: enabled, locked: true }');
    expect(app.features.problems[0].message).toMatch(/has locked it.*only a change lifts a kill/);
    await press(app, 'ed', { action: 'reset' });
    expect(holdersOf(app.features)).toEqual(EVERYONE);
  });
});

describe('set and PUT change only what they name', () => {
  it('so an exception outlasts a kill, and a kill outlasts an exception', async () => {
    const { start, command } = deployment('enabled');
    const { features, api } = await start();
    await features.set('x', { filter: 'enabled', except: 'admin' });
    await command('set', 'x', 'disabled');
    await command('set', 'x', 'enabled');
    await features.sync();
    expect(holdersOf(features)).toEqual(['user', 'anonymous']);

    await api('ed', 'put', '/features/x', { rule: 'disabled' });
    await features.set('x', { except: 'loggedin' });
    await api('ed', 'put', '/features/x', { rule: { except: null } });
    expect(holdersOf(features)).toEqual(NOBODY);
    await features.set('x', ['admin', 'loggedin']);
    expect(holdersOf(features)).toEqual(['admin', 'user']);
  });
});
