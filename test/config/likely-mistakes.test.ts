import { join } from 'node:path';
import { fileStore, memoryStore } from 'express-features';
import { hiddenFieldsOf, site, textOf } from '../admin/site';
import { afterTest } from '../support/cleanup';
import { codesOf, fromText, problemsOf, tempFolder, withFlags } from '../support/flags';
import { project } from '../support/retire';

const filters = { mine: () => true };
const VISITOR = { user: { id: 'ann' }, attributes: { country: 'US' } };
const NOT_US = "{ filter: attribute, name: country, notIn: 'US,CA' }";
const BLOCKED = { filter: 'users', users: ['$BLOCKED'] };

/** `x` is last, so that lines which follow can be meant for it. */
const config = (rest) => `features:
  fine: loggedin
  unless: { filter: not, of: { filter: feature, feature: x } }
  excepted: { filter: enabled, except: { filter: feature, feature: x } }
  x: ${rest}
`;

const load = (rest, options) =>
  fromText(config(rest), { environment: 'production', filters, ...options });
const flagsOn = (features) => features.evaluate(VISITOR).toJSON();

async function check(rest) {
  const app = project({
    'features.yml': config(rest),
    'a.js': ['fine', 'unless', 'excepted', 'x', 'except', 'client']
      .filter((name) => config(rest).includes(`\n  ${name}:`))
      .map((name) => `req.features.has('${name}');`)
      .join(''),
  });
  const { stdout, code } = await app.run('check', '--json', '--filters', 'mine');
  const errors = JSON.parse(stdout).findings.filter(({ level }) => level === 'error');
  return [code, ...new Set(errors.map(({ kind }) => kind))];
}

describe('a likely mistake in who gets a flag', () => {
  it.each([
    ['loggedin\nenvironments:\n  prod: { x: disabled }', 'add an empty entry for "production"'],
    ['disabled\nenvironments:\n  producton: { x: enabled }', 'Rename it'],
    ['loggedin\nproduction:\n  x: disabled', 'Indent it under "environments"'],
    ['loggedin\nprod:\n  x: { enabled: false }', 'Indent it under "environments"'],
    ['loggedin\nenvs:\n  production: { x: off, y: off }', 'Did you mean "environments"'],
    ['loggedin\nenvironments:\n  production: { fine: on }\nx: disabled', 'outside "environments"'],
    ['loggedin\n  except: admin', 'If it belongs to "x", indent it'],
    ['loggedin\nexcept: admin', 'outside "features"'],
    [
      'admin\nenvironments:\n  production:\n    x: loggedin\nexcept: admin',
      'outside "environments"',
    ],
    [NOT_US, 'as a list'],
    [`[loggedin, { filter: not, of: ${NOT_US} }]`, 'asWritten: true'],
    ['{ filter: loggedin, except: { filter: users, users: [$BLOCKED] } }', '{ env: NAME }'],
    ['{ filter: mine, enabled: false }', '"filter: disabled"'],
    ['{ filter: mine, exept: admin }', 'Did you mean "except"'],
    ['[{ filter: mine, exept: admin }]', 'Did you mean "except"'],
    [`admin\nenvironments:\n  production:\n    x: ${NOT_US}`, 'as a list'],
    [`${NOT_US}\nenvironments:\n  production:\n    x: { title: X }`, 'as a list'],
    [
      `{ filter: segment, segment: a }\nsegments:\n  a: { filter: segment, segment: b }\n  b: ${NOT_US}`,
      'segment "b"',
    ],
    [
      '{ filter: segment, segment: a }\nsegments:\n  a: loggedin\n  except: admin',
      'read as a segment',
    ],
    ["{ filter: attribute, name: country, notIn: { env: UNSET, default: 'US,CA' } }", 'as a list'],
  ])('in %j turns off that flag alone, says why, and fails check', async (rest, advice) => {
    const features = load(rest);
    expect(flagsOn(features).filter((name) => name !== 'except')).toEqual(['fine']);
    expect(features.evaluate(VISITOR).explain('x').reason).toContain(advice);
    await null;
    expect(codesOf(features)).toEqual(['CONFIG_WARNING']);
    expect(features.problems[0].message).toContain(advice);
    expect(features.problems[0].message).toContain('"x" is off');
    expect((await check(rest)).slice(0, 2)).toEqual([1, 'config']);
  });

  it.each([
    `loggedin\nenvironments:\n  staging:\n    x: ${NOT_US}`,
    `${NOT_US}\nenvironments:\n  production:\n    x: loggedin`,
    'loggedin\nenvironments:\n  dev: { x: disabled }',
    'loggedin\nstaging:\n  x: disabled',
    `loggedin\nsegments:\n  unused: ${NOT_US}`,
  ])('in %j is not in force here, and still fails check', async (rest) => {
    expect(flagsOn(load(rest))).toEqual(['fine', 'x']);
    expect(await check(rest)).toEqual([1, 'config']);
  });

  it.each([
    'loggedin\nproduction: { port: 80 }',
    'loggedin\nproduction: { x: false, port: 80, host: a }',
    'loggedin\nproduction: { x: { host: a } }',
    'loggedin\npro: { x: false }',
    'loggedin\nproduction: { x: false }\nenvironments:\n  production: { x: {} }',
    'loggedin\nenvironments:\n  prod: { x: disabled }\n  production:',
    'loggedin\n  client: admin',
    NOT_US.replace('}', ', asWritten: true }'),
    '{ filter: mine, enabled: false, asWritten: true }',
  ])('is not seen in %j', async (rest) => {
    expect(flagsOn(load(rest))).toEqual(['fine', 'x']);
    expect(await check(rest)).toEqual([0]);
  });

  it.each([
    ['notIn', 'FR, $SECRET_SITES', false],
    ['equals', 'US,SECRET', false],
    ['notIn', 'FR,DE', true],
    ['notIn', 'k3-$SECRET', true],
  ])('in a variable for %s, set to %j, leaves the flag on: %s', (operator, value, isOn) => {
    process.env.MISTAKE_SITES = value;
    afterTest(() => delete process.env.MISTAKE_SITES);
    const set = load(
      `{ filter: attribute, name: country, ${operator}: { env: MISTAKE_SITES, default: 'A,B' } }`,
    ).evaluate(VISITOR);
    expect(set.toJSON()).toEqual(isOn ? ['fine', 'x'] : ['fine']);
    if (!isOn) expect(set.explain('x').reason).toMatch(/^(?!.*SECRET).*value of MISTAKE_SITES/);
  });

  it.each([
    [NOT_US, true],
    ['{ filter: admin, except: { filter: users, users: [$BLOCKED] } }', false],
    ['admin\nenvironments:\n  prod: { x: disabled }', false],
  ])('in %j is lifted by an override of the rule: %s', async (rest, isLifted) => {
    const features = load(rest, { store: memoryStore() });
    await features.set('x', 'enabled');
    expect(flagsOn(features)).toEqual(isLifted ? ['fine', 'x'] : ['fine']);
    // A kill leaves no doubt.
    await features.set('x', 'disabled');
    expect(flagsOn(features)).toEqual(['fine', 'unless', 'excepted']);
  });

  it('is not copied into an override by the dashboard, which can still turn the flag off', async () => {
    const x = { filter: 'attribute', name: 'country', notIn: 'US, CA' };
    const { features, confirm, form } = await site({ flags: { x } });
    await features.set('x', { except: 'admin' });
    const refusal = await confirm('ed', 'x', { action: 'audience', users: 'bob' });
    expect([refusal.status, textOf(refusal)]).toEqual([400, expect.stringContaining('as a list')]);
    const page = await confirm('ed', 'x', { action: 'off' });
    await form('ed', '/features/x/save', hiddenFieldsOf(page)).expect(303);
    expect((await features.history())[0].after).toMatchObject({
      filter: 'disabled',
      except: { filter: 'admin' },
    });
    expect(codesOf(features)).not.toContain('OVERRIDE_INVALID');
  });

  it('shows on the dashboard, where a flag that needs it to be off is off too', async () => {
    const unless = { filter: 'not', of: { filter: 'feature', feature: 'x' } };
    const { send, api } = await site({ flags: { x: BLOCKED, unless } });
    expect(textOf(await send('vic', 'get', '/features/x'))).toMatch(
      /is off, because.*\{ env: NAME \}/,
    );
    expect((await api('vic', 'get', '/features/unless')).body.state).toBe('off');
  });
});

describe('the same mistake in an override', () => {
  const features = {
    x: 'admin',
    unless: { filter: 'not', of: { filter: 'feature', feature: 'x' } },
  };

  it.each([
    BLOCKED,
    { filter: 'enabled', except: BLOCKED },
    { filter: 'attribute', name: 'country', notIn: 'US, CA' },
    { filter: 'mine', enabled: false },
    { filter: 'not', of: { filter: 'segment', segment: 'blocked' } },
  ])('is refused in %j', async (rule) => {
    const app = await site({ flags: features, segments: { blocked: BLOCKED }, filters });
    await expect(app.features.set('x', rule)).rejects.toThrow(/asWritten: true/);
  });

  it('is accepted when it is said to be meant, also after an edit in a form', async () => {
    const { features: app, send, confirm, form } = await site({ flags: features });
    await app.set('x', { ...BLOCKED, asWritten: true });
    const [, audience] = /audience=([\w-]+)/.exec((await send('ed', 'get', '/features/x')).text);
    const page = await confirm('ed', 'x', { action: 'audience', audience, users: '$BLOCKED\nann' });
    await form('ed', '/features/x/save', hiddenFieldsOf(page)).expect(303);
    const has = (id) => app.evaluate({ user: { id } }).has('x');
    expect(['$BLOCKED', 'ann', 'bob'].map(has)).toEqual([true, true, false]);
  });

  it.each([
    ['enabled', [], ['OVERRIDE_INVALID']],
    ['disabled', ['unless'], []],
  ])('that is already stored beside %s leaves on only %j', async (filter, on, codes) => {
    const path = join(tempFolder(), 'store.json');
    // The parameters of an app's own filter are not looked into.
    const earlier = withFlags(features, { store: fileStore(path), filters: { users: () => true } });
    await earlier.set('x', { filter, except: BLOCKED });
    await earlier.close();
    const app = withFlags(features, { store: fileStore(path) });
    await app.ready();
    expect([flagsOn(app), codesOf(app)]).toEqual([on, codes]);
  });
});

it('names the limit of a weight', () => {
  expect(problemsOf(config('{ filter: on, variants: [{ name: a, weight: 1000000000 }] }'))).toEqual(
    [expect.stringContaining('from 0 to 999,999,999')],
  );
});
