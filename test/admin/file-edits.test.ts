// The config file is deployed between a confirmation and its save, or while a proposal waits.
import { writeFileSync } from 'node:fs';
import { advanceUntil } from '../support/clock';
import { tempFile } from '../support/flags';
import { hiddenFieldsOf, site, textOf } from './site';

const fileWith = (f) => JSON.stringify({ features: { f, gate: 'admin' } });
const GATED = { filter: 'all', of: [{ filter: 'feature', feature: 'gate' }, 'loggedin'] };
const NOT_ADMINS = { filter: 'disabled', except: 'admin' };

async function siteWith(inFile, override) {
  const config = tempFile(fileWith(inFile));
  const it = await site({ config, hasMonitor: true });
  const change = override && (await it.features.set('f', override, { author: 'bob' }));
  async function deploy(next) {
    const before = it.features.flagInFile('f');
    writeFileSync(config, fileWith(next));
    await advanceUntil(() => expect(it.features.flagInFile('f')).not.toBe(before));
  }
  return {
    ...it,
    deploy,
    shown: async (who, action) =>
      hiddenFieldsOf(await it.confirm(who, 'f', { action, change: change?.id }).expect(200)),
    save: (who, fields) => it.form(who, '/features/f/save', fields),
    waiting: async () => (await it.api('ed', 'get', '/reviews')).body.entries,
  };
}

describe.each([
  ['on', 'admin', 'disabled', 'enabled'],
  ['reset', 'admin', 'disabled', 'enabled'],
  ['undo', 'admin', 'disabled', 'enabled'],
  ['reset', 'disabled', 'admin', 'enabled'],
  ['reset', { filter: 'enabled', except: 'admin' }, NOT_ADMINS, 'enabled'],
  ['everyone', 'admin', 'loggedin', 'opt-in'],
  ['everyone', GATED, 'disabled', 'loggedin'],
])('"%s" of %j under %j, when the file becomes %j,', (action, inFile, override, next) => {
  it('is shown again before it is saved', async () => {
    const { features, shown, save, deploy } = await siteWith(inFile, override);
    const fields = await shown('ed', action);
    await deploy(next);
    const page = await save('ed', fields).expect(409);
    expect(textOf(page)).toMatch(/changed this flag while you were looking.*After Everyone/);
    expect(features.evaluate({}).has('f')).toBe(false);
    await save('ed', hiddenFieldsOf(page)).expect(303);
    expect(features.evaluate({}).has('f')).toBe(true);
  });

  it("can't be approved, and can be proposed again", async () => {
    const { api, shown, save, deploy, waiting } = await siteWith(inFile, override);
    await save('pat', await shown('pat', action)).expect(303);
    await deploy(next);
    await save('pat', await shown('pat', action)).expect(303);
    const [old, fresh] = await waiting();
    expect([old.outdated, fresh.outdated]).toEqual([true, false]);
    expect((await api('ed', 'post', `/reviews/${old.id}/approve`)).status).toBe(409);
    expect((await api('ed', 'post', `/reviews/${fresh.id}/approve`)).status).toBe(200);
  });
});

describe.each([
  ['off', 'admin', undefined, 'enabled'],
  ['off', 'admin', 'loggedin', { filter: 'enabled', except: 'admin' }],
  ['everyone', 'admin', 'loggedin', { filter: 'admin', owner: 'ann' }],
])('"%s" of %j under %j, when the file becomes %j,', (action, inFile, override, next) => {
  it('is saved', async () => {
    const { features, shown, save, deploy } = await siteWith(inFile, override);
    const fields = await shown('ed', action);
    await deploy(next);
    await save('ed', fields).expect(303);
    expect(features.evaluate({}).has('f')).toBe(action !== 'off');
  });

  it('can be approved', async () => {
    const { api, shown, save, deploy, waiting } = await siteWith(inFile, override);
    await save('pat', await shown('pat', action)).expect(303);
    await deploy(next);
    const [{ id }] = await waiting();
    expect((await api('ed', 'post', `/reviews/${id}/approve`)).status).toBe(200);
  });
});

it.each([
  [{ except: 'admin' }, 'disabled', 200],
  ['disabled', undefined, 303],
])('an import of %j over %j answers an edit to the rule with %i', async (rule, override, code) => {
  const { features, form, deploy } = await siteWith('loggedin', override);
  const text = JSON.stringify({ entries: [{ name: 'f', rule }] });
  const fields = hiddenFieldsOf(await form('ed', '/import', { text }));
  await deploy('enabled');
  await form('ed', '/import', fields).expect(code);
  expect(features.evaluate({}).has('f')).toBe(false);
});
