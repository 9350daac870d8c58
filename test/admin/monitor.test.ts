import { adminRouter } from 'express-features/admin';
import { featureMonitor } from 'express-features/monitor';
import { memoryStore } from 'express-features';
import request from 'supertest';
import { ADMIN, as } from '../support/apps';
import { advanceUntil } from '../support/clock';
import { codesOf, withFlags } from '../support/flags';
import { EUROPE, fieldOf, hiddenFieldsOf, site, textOf } from './site';

describe('with a monitor', () => {
  it('shows usage in the list and on the page, as charts and in words', async () => {
    const { send, url, api } = await site({
      flags: { used: 'on', idle: 'on' },
      hasMonitor: true,
      routes: (app) => app.get('/books/:id', (req, res) => res.json(req.features.has('used'))),
    });
    await request(url).get('/books/7');
    const list = await send('vic', 'get', '/features');
    expect(textOf(list)).toMatch(
      /Not read lately 1 .* used .* Last read just now idle .* Not read lately/,
    );
    expect(list.text).toContain('aria-label="The last 24 hours: on for 1, off for 0"');
    expect((await api('vic', 'get', '/features?show=unread')).body.entries).toMatchObject([
      { name: 'idle' },
    ]);
    const page = await send('vic', 'get', '/features/used?days=30');
    expect(textOf(page)).toMatch(/1 on 0 off .* Hour Variants On Off .* UTC 1 0 .* \/books\/:id 1/);
    expect(page.text).toMatch(/viewBox="0 0 720 100"[^]*chart__on" d="M71[89]\.1 100v-98/);
    expect(page.text).not.toMatch(/<script| style=/);
  });

  it('starts and stops a rollout from the page, once however often it is pressed', async () => {
    const { send, confirm, form, features } = await site({ hasMonitor: true });
    const opened = await send('ed', 'get', '/features/checkout/edit?action=rollout');
    const [, reach] = /<option value="([^"]*)">Widen: 25% of visitors in DE or FR/.exec(
      opened.text,
    );
    const typed = {
      action: 'rollout',
      reach,
      steps: '10%, 40, 100',
      every: '2',
      unit: 'h',
      visitors: '5',
    };
    expect(
      textOf(await confirm('ed', 'checkout', { ...typed, steps: '9, 3' }).expect(400)),
    ).toContain('rising');
    const shown = await confirm('ed', 'checkout', typed);
    expect(textOf(shown)).toMatch(
      /Starts a guarded rollout: 40%, 100% .* 2 hours and 5 visitors.* → 40% of/,
    );
    for (const click of [1, 2])
      await form('ed', '/features/checkout/save', { ...hiddenFieldsOf(shown), click }).expect(303);
    expect(await features.history()).toMatchObject([
      { author: 'ed', after: { of: [EUROPE, { percentage: 40, seed: 's' }] } },
    ]);

    const page = await send('vic', 'get', '/features/checkout');
    expect(textOf(page)).toMatch(/Rolling out 40% 100% Not enough visitors yet: 0 of the 5/);
    expect(page.text).not.toContain('/confirm');
    expect(textOf(await confirm('ed', 'checkout', { action: 'off' }))).toContain(
      'This stops the guarded rollout',
    );
    await form(
      'ed',
      '/features/checkout/save',
      hiddenFieldsOf(await confirm('ed', 'checkout', { action: 'stop' })),
    );
    expect(textOf(await send('vic', 'get', '/features/checkout'))).toContain('ed asked for this');
  });

  /** A rollout of "lists" at 25%, and a way to make it fail. */
  async function rollingOut(settings, options) {
    const it = await site({
      ...options,
      hasMonitor: true,
      routes: (app) =>
        app
          .set('trust proxy', 'loopback')
          .get('/thanks', (_req, res) => res.end())
          .get('/style', (_req, res) => res.type('css').end())
          .get('/api', (_req, res) => res.json({}))
          .get('/pay', (req, res) => res.sendStatus(req.features.has('lists') ? 500 : 200)),
    });
    it.features.on('rollout', () => {});
    if (settings) await it.monitor.startRollout('lists', { steps: [25, 100], ...settings });
    async function save(fields, who = 'ed') {
      const shown = await it.confirm(who, 'lists', fields);
      await it.form(who, '/features/lists/save', hiddenFieldsOf(shown)).expect(303);
      return textOf(shown);
    }
    async function fail() {
      for (let id = 1; id <= 60; id++)
        await request(it.url).get('/pay').set(as({ id })).set('X-Forwarded-For', `198.18.0.${id}`);
      await advanceUntil(async () => expect(await state()).toBe('rolled-back'));
    }
    const state = async () => (await it.monitor.rollout('lists')).state;
    return { ...it, save, fail, state };
  }

  it('offers the pages that it has seen as goals, and asks about signing in', async () => {
    const { send, url, save, api, features } = await rollingOut();
    for (const path of ['/thanks', '/style', '/api']) await request(url).get(path);
    for (const own of ['/features', '/features/lists', '/assets/features.css'])
      await send('ed', 'get', own).expect(200);
    const { text } = await send('ed', 'get', '/features/lists/edit?action=rollout');
    expect(text).toMatch(/<option value="\/thanks">[^]*Do people sign in/);
    expect(text).not.toMatch(/<option value="\/(back|style|api)/);
    const [, reach] = /<option value="([^"]*)">Everyone/.exec(text);
    const typed = { action: 'rollout', reach, steps: '5, 100', every: '1', unit: 'h' };
    expect(
      await save({ ...typed, goal: ' https://shop.example/thanks?a=1', by: 'visitor' }),
    ).toMatch(/20 visitors, or fewer on a quiet site.* Its goal is \/thanks/);
    expect((await api('vic', 'get', '/features/lists/rollout')).body.goal).toBe('/thanks');
    expect((await features.history())[0].after.of[1]).toMatchObject({ by: 'visitor' });
  });

  async function formOf({ send }, label = 'Everyone') {
    const { text } = await send('ed', 'get', '/features/lists/edit?action=rollout');
    const [, reach] = new RegExp(`<option value="([^"]*)">${label}`).exec(text);
    return { action: 'rollout', reach, steps: fieldOf({ text }, 'steps'), every: '1', unit: 'h' };
  }

  it("reads 1,000 visitors, and refuses the rest in the form's own words", async () => {
    const it = await rollingOut();
    const typed = await formOf(it);
    for (const [fields, words] of [
      [{ every: '90', unit: 'd' }, 'The time for a step must be'],
      [{ steps: 'ten' }, 'The steps must be'],
      [{ steps: '100' }, 'above that, and below 100'],
      [{ visitors: '1,5' }, 'The visitors for each step must be'],
    ]) {
      const page = await it.confirm('ed', 'lists', { ...typed, ...fields }).expect(400);
      expect(textOf(page)).toContain(words);
    }
    expect(await it.save({ ...typed, visitors: '1,000', goal: 'orders/123/thanks' })).toMatch(
      /1,?000 visitors.* Its goal is \/orders\/:id\/thanks/,
    );
  });

  it('says what will happen to a flag that is at 50%', async () => {
    const flags = { lists: { filter: 'percentage', percentage: 50 } };
    const it = await rollingOut(undefined, { flags });
    const typed = await formOf(it, 'Widen');
    expect(typed.steps).toBe('100');
    const said = async (fields) =>
      textOf(await it.confirm('ed', 'lists', { ...typed, steps: '5, 50, 100', ...fields }));
    expect(await said()).toContain('rollout: 100% It first watches the present percentage');
    expect(await said({ by: 'visitor' })).toMatch(/it is not widened.* rollout: 5%, 50%, 100%/);
  });

  it('refuses another plan while one is running, from a second tab too', async () => {
    const it = await rollingOut();
    const typed = await formOf(it);
    const other = { ...typed, steps: '5, 50, 100', goal: '/thanks' };
    const secondTab = await it.confirm('ed', 'lists', other);
    await it.save({ ...typed, steps: '50, 100' });
    for (const page of [
      await it.confirm('ed', 'lists', other),
      await it.form('ed', '/features/lists/save', hiddenFieldsOf(secondTab)),
    ])
      expect([page.status, textOf(page)]).toEqual([409, expect.stringContaining('Stop it first')]);
  });

  it.each(['off', 'stop'])(
    'does "%s" though others have changed the flag meanwhile',
    async (action) => {
      const it = await rollingOut({ steps: [25, 50, 100], every: 1, visitors: 1 });
      const shown = await it.confirm('ed', 'lists', { action });
      const proposed = await it.confirm('pat', 'lists', { action });
      await it.form('pat', '/features/lists/save', hiddenFieldsOf(proposed)).expect(303);
      for (let id = 1; id < 20; id++) await request(it.url).get('/').set(as({ id }));
      await advanceUntil(async () =>
        expect((await it.monitor.rollout('lists')).percentage).toBe(50),
      );
      await it.save({ action: 'audience', list: 'except', usergroup: 'banned' });
      expect((await it.api('ed', 'get', '/reviews')).body.entries).toMatchObject([
        { outdated: false },
      ]);
      await it.form('ed', '/features/lists/save', hiddenFieldsOf(shown)).expect(303);
      expect(await it.state()).toBe('stopped');
      expect(it.features.evaluate({ user: ADMIN }).has('lists')).toBe(action === 'stop');
    },
  );

  it('approves a kill that was proposed before another change, and keeps that change', async () => {
    const { api, features } = await rollingOut();
    const { body } = await api('pat', 'put', '/features/lists', { rule: 'disabled' });
    await features.set('lists', { filter: 'enabled', except: 'admin' });
    const approved = await api('ed', 'post', `/reviews/${body.id}/approve`);
    expect(approved.body.after).toEqual({ filter: 'disabled', except: 'admin' });
  });

  it('holds a proposal to stop one rollout out of date for the next', async () => {
    const { api, monitor, state } = await rollingOut({});
    const { body } = await api('pat', 'post', '/features/lists/rollout/stop', {});
    await monitor.stopRollout('lists');
    await monitor.startRollout('lists');
    expect((await api('ed', 'post', `/reviews/${body.id}/approve`)).status).toBe(409);
    expect(await state()).toBe('running');
  });

  it('stops a rollout from the page after the file has locked its flag', async () => {
    const store = memoryStore();
    await rollingOut({}, { store });
    const it = await rollingOut(undefined, {
      store,
      flags: { lists: { filter: 'admin', locked: true } },
    });
    await it.features.sync();
    await it.save({ action: 'stop' });
    expect(textOf(await it.send('ed', 'get', '/recentchanges'))).toMatch(
      /Stops the guarded rollout.*Starts a guarded/,
    );
  });

  it('remembers a rollback until the rule changes', async () => {
    const it = await rollingOut({}, { flags: { lists: 'disabled' } });
    await it.fail();
    await it.features.set('lists', { variants: ['a', 'b'] });
    const pages = () =>
      Promise.all(
        ['/features', '/features/lists'].map(async (path) =>
          textOf(await it.send('ed', 'get', path)),
        ),
      );
    for (const text of await pages())
      expect([/Run it again/.test(text), /Turn back on/.test(text)]).toEqual([true, false]);
    expect(textOf(await it.confirm('ed', 'lists', { action: 'on' }))).toContain(
      'Starts a guarded rollout',
    );
    await it.features.set('lists', 'admin');
    for (const text of await pages()) expect(text).not.toContain('Run it again');
  });

  it('asks for a new rollout if the plan of one that was rolled back is not stored', async () => {
    const { fail, features, confirm } = await rollingOut({});
    await fail();
    const entry = features.store.latest('guarded-rollout', 'lists');
    await features.store.write(() => [{ ...entry, id: 'old', settings: undefined }]);
    const page = await confirm('ed', 'lists', { action: 'on' }).expect(400);
    expect(textOf(page)).toContain('The plan of that rollout was not kept');
  });

  it('pauses and resumes from the page and as JSON', async () => {
    const { save, state, api } = await rollingOut({});
    expect(await save({ action: 'pause' })).toContain('Pauses the guarded rollout');
    expect(await state()).toBe('paused');
    await save({ action: 'resume' });
    const proposal = await api('pat', 'post', '/features/lists/rollout/pause', {});
    expect([proposal.status, await state()]).toEqual([202, 'running']);
    expect((await api('ed', 'post', '/features/lists/rollout/pause', {})).body.state).toBe(
      'paused',
    );
    expect((await api('ed', 'post', '/features/lists/rollout/pause', {})).status).toBe(409);
  });

  it('keeps a prerequisite through a rollback, and when it runs again', async () => {
    const flags = { base: 'on', lists: { filter: 'feature', feature: 'base' } };
    const { monitor, save, fail, features } = await rollingOut(undefined, { flags });
    await features.set('lists', 'disabled');
    await monitor.startRollout('lists', { steps: [25, 100] });
    await fail();
    await save({ action: 'on' });
    expect((await features.history())[0].after.of).toEqual([
      flags.lists,
      { filter: 'percentage', percentage: 25 },
    ]);
  });

  it('starts from who has a flag that the file limits, and a rollback gives it to no more', async () => {
    const store = memoryStore();
    await withFlags({ lists: 'admin' }, { store }).set('lists', { filter: 'users', users: ['x'] });
    const edited = { flags: { lists: 'disabled' }, store };
    await (await rollingOut({}, edited)).fail();
    const restarted = withFlags(edited.flags, { store });
    await restarted.ready();
    expect(restarted.evaluate({ user: { id: 'x' } }).has('lists')).toBe(false);
    expect(codesOf(restarted)).toEqual([]);
  });

  it('says what went wrong and where, and runs the same plan again', async () => {
    const plan = { goal: '/thanks', every: '2h', of: 'loggedin', by: 'user', visitors: 7 };
    const { send, save, fail, features, confirm } = await rollingOut(plan);
    await fail();
    const page = await send('ed', 'get', '/features/lists');
    expect(textOf(page)).toMatch(/Rolled back Run it again .* had “lists”, all on GET \/pay\./);
    const [rollback, start] = await features.history();
    expect(textOf(await confirm('ed', 'lists', { action: 'undo', change: rollback.id }))).toContain(
      'Nothing will take the flag back',
    );
    expect(await save({ action: 'on' })).toMatch(
      /Starts a guarded rollout: 25%, 100% .* 2 hours and 7 visitors\. .* Its goal is \/thanks/,
    );
    expect((await features.history())[0].after).toEqual(start.after);
    await fail();
  });

  it.each(['ed', 'pat'])(
    'goes on when %s edits another audience, and keeps that edit',
    async (who) => {
      const { save, state, fail, features, api, send } = await rollingOut({});
      expect(await save({ action: 'audience', usergroup: 'staff' }, who)).not.toContain('stops');
      expect(textOf(await send('ed', 'get', '/reviews'))).not.toContain('stops');
      for (const { id } of (await api('ed', 'get', '/reviews')).body.entries)
        await api('ed', 'post', `/reviews/${id}/approve`);
      expect(await state()).toBe('running');
      await fail();
      expect((await features.history())[0].after.of.map(({ filter }) => filter)).toEqual([
        'admin',
        'usergroup',
      ]);
    },
  );

  it('is stopped by a PUT, and warns that turning it back on after a kill is unwatched', async () => {
    const { save, state, api, features, monitor } = await rollingOut({});
    const [{ after }] = await features.history();
    await api('ed', 'put', '/features/lists', { rule: { ...after, title: 'Lists' } });
    expect(await state()).toBe('stopped');
    await monitor.startRollout('lists');
    await save({ action: 'off' });
    expect(await save({ action: 'on' })).toContain('Nothing will take the flag back');
  });

  it("holds a proposer's orders for review, and takes none from a viewer or another site", async () => {
    const { api, send, features, monitor, url } = await site({ hasMonitor: true });
    const events = [];
    features.on('rollout', ({ state }) => events.push(state));
    const path = '/features/lists/rollout';
    for (const order of ['', '/stop', '/pause', '/resume']) {
      expect((await api('vic', 'post', path + order, {})).status).toBe(403);
      await send('ed', 'post', path + order)
        .set('Sec-Fetch-Site', 'cross-site')
        .send({})
        .expect(403);
    }
    expect((await api('pat', 'post', path, { step: [5] })).body.message).toContain(
      'Did you mean "steps"',
    );
    expect((await api('pat', 'post', path, { steps: [0] })).status).toBe(400);

    const start = await api('pat', 'post', path, { steps: [5, 50, 100], every: 1, visitors: 1 });
    expect((await api('vic', 'get', path)).body).toBeNull();
    expect(textOf(await send('ed', 'get', '/reviews'))).toMatch(
      /Starts a guarded rollout: 5%, 50%, 100% .* 1 second/,
    );
    const approved = await api('ed', 'post', `/reviews/${start.body.id}/approve`);
    expect(approved.body).toMatchObject({ author: 'pat', approver: 'ed', revision: 1 });
    const stop = await api('pat', 'post', `${path}/stop`, {});
    const at5 = withFlags({ lists: { filter: 'percentage', percentage: 5 } });
    const id = [...Array(200).keys()].find((each) =>
      at5.evaluate({ user: { id: each } }).has('lists'),
    );
    await request(url).get('/').set(as({ id }));
    await advanceUntil(async () => expect((await monitor.rollout('lists')).percentage).toBe(50));
    await api('ed', 'post', `/reviews/${stop.body.id}/approve`);
    expect(events).toEqual(['running', 'running', 'stopped']);
  });
});

it('says that it needs a monitor, and takes only that of its own flags', async () => {
  const { api, send } = await site();
  for (const path of [
    '/features/lists/usage',
    '/features/lists/rollout',
    '/features?show=unread',
  ]) {
    expect((await api('ed', 'get', path)).body.code).toBe('NO_MONITOR');
  }
  expect(textOf(await send('ed', 'get', '/features/lists'))).not.toMatch(/Usage|rollout/);
  const monitor = featureMonitor(withFlags({}, { store: memoryStore() }));
  expect(() => adminRouter(withFlags({}), { authorize: () => 'editor', monitor })).toThrow(
    'the same features',
  );
});
