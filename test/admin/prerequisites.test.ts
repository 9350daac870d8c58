import { memoryStore } from 'express-features';
import request from 'supertest';
import { as } from '../support/apps';
import { onFile } from '../support/deployment';
import { hiddenFieldsOf, site, textOf } from './site';

const all = (...of) => ({ filter: 'all', of });
const any = (...of) => ({ filter: 'any', of });
const needs = (feature) => ({ filter: 'feature', feature });
const share = (percentage) => ({ filter: 'percentage', percentage });
const PAYMENTS = needs('payments');
const ADMINS = { filter: 'admin' };
const ANN = { filter: 'users', users: ['ann'] };

async function shop({ wallet = all(PAYMENTS, ADMINS), ...options } = {}) {
  const app = await site({
    flags: { payments: 'disabled', wallet },
    hasMonitor: true,
    routes: (routes) => routes.get('/wallet', (req, res) => res.json(req.features.has('wallet'))),
    ...options,
  });
  await app.features.ready();
  const page = () => app.send('ed', 'get', '/features/wallet');
  return {
    ...app,
    page,
    annHasIt: async () =>
      (
        await request(app.url)
          .get('/wallet')
          .set(as({ id: 'ann' }))
      ).body,
    rule: async () => (await app.api('ed', 'get', '/features/wallet')).body.rule,
    keyOf: async (name) => hiddenFieldsOf(await page())[name],
    async press(action, fields) {
      const shown = await app.confirm('ed', 'wallet', { action, ...fields }).expect(200);
      await app
        .form('ed', '/features/wallet/save', hiddenFieldsOf(shown))
        .expect('Location', /saved/);
    },
  };
}

describe('a stored prerequisite', () => {
  it('outlasts two kills and a restart, for a rollout that code starts', async () => {
    const { connect } = onFile();
    const { features } = await shop({ wallet: 'admin', store: connect() });
    for (const rule of [all(PAYMENTS, ANN), 'disabled', 'disabled'])
      await features.set('wallet', rule);
    const restarted = await shop({ wallet: 'admin', store: connect() });
    await restarted.monitor.startRollout('wallet', { steps: [99, 100] });
    expect(await restarted.rule()).toEqual(all(PAYMENTS, share(99)));
    expect(await restarted.annHasIt()).toBe(false);
  });
});

describe('a prerequisite', () => {
  it('keeps a flag off through a new audience, a launch, a kill and its undoing', async () => {
    const { press, annHasIt, features } = await shop();
    for (const [action, fields] of [
      ['audience', { users: 'ann' }],
      ['everyone'],
      ['off'],
      ['on'],
    ]) {
      await press(action, fields);
      expect([action, await annHasIt()]).toEqual([action, false]);
    }
    await features.set('payments', 'enabled');
    expect(await annHasIt()).toBe(true);
  });

  it('has a row of its own, and stays until that row is removed', async () => {
    const { page, press, keyOf, rule } = await shop();
    expect(textOf(await page())).toMatch(/Only when "payments" is on .* Remove On for Admins Edit/);
    await press('remove-prerequisite', { prerequisite: await keyOf('prerequisite') });
    expect(await rule()).toBe('admin');
    await press('off');
    await press('variants', { name0: 'a', weight0: '1' });
    await press('audience', { users: 'ann' });
    expect(await rule()).not.toMatchObject({ filter: 'all' });
    expect(textOf(await page())).not.toContain('Only when');
  });

  it('is not a condition that only some audiences have', async () => {
    const { page, press, rule } = await shop({ wallet: any(all(PAYMENTS, ADMINS), ANN) });
    expect(textOf(await page())).not.toContain('Only when');
    await press('everyone');
    expect(await rule()).toBe('enabled');
  });

  it("is left out of an audience's form, and keeps its place through an edit", async () => {
    const { send, press, keyOf, rule, confirm } = await shop({ wallet: all(ANN, PAYMENTS) });
    const audience = await keyOf('audience');
    const form = await send(
      'ed',
      'get',
      `/features/wallet/edit?action=audience&audience=${audience}`,
    );
    expect(textOf(form)).toContain('only when "payments" is on');
    expect(textOf(form)).not.toContain('filter: feature');
    await confirm('ed', 'wallet', { action: 'audience', audience }).expect(400);
    await press('audience', { audience, users: 'ann, bob' });
    expect(await rule()).toEqual(all({ ...ANN, users: ['ann', 'bob'] }, PAYMENTS));
  });

  it('is not added to an exception', async () => {
    const { press, rule } = await shop();
    await press('audience', { list: 'except', users: 'ann' });
    expect(await rule()).toEqual({ except: ANN });
  });

  it.each([
    ['the last audience is removed', 'remove'],
    ['the flag is killed', 'off'],
  ])('comes with an audience that is added after %s', async (_when, action) => {
    const { press, keyOf, rule, page } = await shop();
    await press(action, { audience: await keyOf('audience') });
    expect(await rule()).toBe('disabled');
    expect(textOf(await page())).toContain('Only when "payments" is on');
    await press('audience', { users: 'ann' });
    expect(await rule()).toEqual(all(PAYMENTS, ANN));
  });

  it('is forgotten once the flag that it names has left the file', async () => {
    const store = memoryStore();
    const { features } = await shop({ store });
    for (const rule of ['disabled', 'disabled']) await features.set('wallet', rule);
    const { press, rule } = await shop({ store, flags: { wallet: 'admin' } });
    await press('everyone');
    expect(await rule()).toBe('enabled');
  });

  it.each([
    [undefined, []],
    ['enabled', []],
    [ANN, [ANN]],
    [all(ANN, PAYMENTS), [ANN]],
  ])('is part of a rollout of %j, once', async (of, conditions) => {
    const { api, rule } = await shop();
    await api('ed', 'post', '/features/wallet/rollout', { of });
    expect(await rule()).toEqual(
      any(all(PAYMENTS, ADMINS), all(PAYMENTS, ...conditions, share(1))),
    );
  });

  it('does not keep a rollout from widening the percentage that is there', async () => {
    const { monitor, rule } = await shop({ wallet: all(PAYMENTS, share(10)) });
    await monitor.startRollout('wallet', { of: 'enabled' });
    expect(await rule()).toEqual(all(PAYMENTS, share(25)));
  });

  it('leaves nobody to roll out to, if it is the whole rule', async () => {
    const { monitor } = await shop({ wallet: PAYMENTS });
    await expect(monitor.startRollout('wallet')).rejects.toThrow('at 100% already');
  });

  it("is part of a rollout from the dashboard's form", async () => {
    const { send, press, rule } = await shop();
    const form = await send('ed', 'get', '/features/wallet/edit?action=rollout');
    const [, reach] = /<option value="([^"]*)">Everyone/.exec(form.text);
    await press('rollout', { reach, steps: '5, 100', every: '1', unit: 'h' });
    expect(await rule()).toEqual(any(all(PAYMENTS, ADMINS), all(PAYMENTS, share(5))));
  });
});

describe('killing a flag', () => {
  it('names all that depend on it, through other flags and segments', async () => {
    const { confirm, api } = await site({
      flags: {
        tips: { filter: 'segment', segment: 'quick' },
        'one-click': needs('wallet'),
        wallet: PAYMENTS,
        payments: 'enabled',
        other: 'enabled',
      },
      segments: { quick: needs('one-click') },
    });
    expect(textOf(await confirm('ed', 'payments', { action: 'off' }))).toContain(
      'depend on it: wallet, one-click and tips.',
    );
    const { body } = await api('ed', 'get', '/features/payments');
    expect(body.dependents).toEqual(['wallet', 'one-click', 'tips']);
  });
});
