import { adminRouter } from 'express-features/admin';
import { withFlags } from '../support/flags';
import { BASE, EUROPE, fieldOf, site, textOf } from './site';

/** Makes a choice and confirms it, as the forms do, and gives the override that results. */
async function choose({ form, features }, name, fields) {
  const page = await form('ed', `/features/${name}/confirm`, fields).expect(200);
  await form('ed', `/features/${name}/save`, {
    rule: fieldOf(page, 'rule'),
    revision: fieldOf(page, 'revision'),
  }).expect(303);
  return (await features.history())[0].after;
}

const quarter = (percentage) => ({
  filter: 'all',
  of: [EUROPE, { filter: 'percentage', percentage, seed: 's' }],
});

describe("a flag's choices", () => {
  it.each([
    [{ choice: 'off' }, 'disabled'],
    [{ choice: 'admins' }, 'admin'],
    [{ choice: 'everyone' }, 'enabled'],
    [{ choice: 'opt-in' }, 'opt-in'],
    [
      { choice: 'groups', groups: 'qa\r\n staff, qa' },
      { filter: 'usergroup', usergroup: ['qa', 'staff'] },
    ],
    [
      { choice: 'users', users: '007, 12345678901234567890' },
      { filter: 'users', users: ['007', '12345678901234567890'] },
    ],
    [
      { choice: 'percentage', percentage: '0.5 %' },
      { filter: 'percentage', percentage: 0.5 },
    ],
    [
      { choice: 'schedule', start: '2027-03-01T09:00', end: '', keepForSchedule: 'on' },
      {
        filter: 'all',
        of: [{ filter: 'admin' }, { filter: 'schedule', start: '2027-03-01T09:00' }],
      },
    ],
    [
      { choice: 'raw', raw: 'filter: users\r\nusers: [1.10]' },
      { filter: 'users', users: ['1.10'] },
    ],
  ])('turn %j into a rule', async (fields, expected) => {
    expect(await choose(await site(), 'lists', fields)).toEqual(expected);
  });

  it('keep the conditions beside a percentage, even across a spell of being off', async () => {
    const it = await site();
    expect(await choose(it, 'checkout', { choice: 'percentage', percentage: '50' })).toEqual(
      quarter(50),
    );
    await choose(it, 'checkout', { choice: 'off' });
    await choose(it, 'checkout', { choice: 'exceptions', exceptUsers: '17' });
    expect(await choose(it, 'checkout', { choice: 'percentage', percentage: '5' })).toEqual({
      ...quarter(5),
      except: { filter: 'users', users: ['17'] },
    });
  });

  it('offer to keep other conditions under a first percentage, and do so unless they are a stage', async () => {
    const it = await site({ flags: { eu: EUROPE, preview: 'opt-in' } });
    const isTicked = async (name) =>
      (await it.send('ed', 'get', `/features/${name}`)).text.includes(
        'name="keepForPercentage" checked',
      );
    expect([await isTicked('eu'), await isTicked('preview')]).toEqual([true, false]);
    expect(
      (await choose(it, 'eu', { choice: 'percentage', percentage: '5', keepForPercentage: 'on' }))
        .of[0],
    ).toEqual(EUROPE);
  });

  it('keep the conditions beside a schedule across a spell of being off', async () => {
    const during = (start) => ({ filter: 'all', of: [{ filter: 'schedule', start }, EUROPE] });
    const it = await site({ flags: { x: during('2020-01-01') } });
    await choose(it, 'x', { choice: 'off' });
    expect(await choose(it, 'x', { choice: 'schedule', start: '2021-01-01' })).toEqual(
      during('2021-01-01'),
    );
  });

  it('send a rule with two percentages to the raw rule', async () => {
    const { form } = await site({ flags: { x: [quarter(1), quarter(2)] } });
    const page = await form('ed', '/features/x/confirm', {
      choice: 'percentage',
      percentage: '5',
    }).expect(400);
    expect(textOf(page)).toContain('more than one percentage');
  });

  it('edit exceptions without losing the other kinds, or a name with commas', async () => {
    const except = [EUROPE, { filter: 'usergroup', usergroup: ['cn=a,ou=b'] }];
    const it = await site({ flags: { x: { filter: 'enabled', except } } });
    const page = await it.send('ed', 'get', '/features/x');
    expect(
      await choose(it, 'x', {
        choice: 'exceptions',
        exceptGroups: fieldOf(page, 'exceptGroups'),
        exceptUsers: '1',
      }),
    ).toEqual({
      except: { filter: 'any', of: [...except, { filter: 'users', users: ['1'] }] },
    });
    expect(await choose(it, 'x', { choice: 'raw', raw: 'loggedin' })).toEqual({
      filter: 'loggedin',
      except: null,
    });
  });

  it('show a raw rule that saves as the same rule', async () => {
    const x = {
      filter: 'all',
      of: [quarter(3), { filter: 'users', users: ['007', 'a, b', ' c'] }],
      except: { filter: 'admin' },
    };
    const it = await site({ flags: { x } });
    expect(
      await choose(it, 'x', {
        choice: 'raw',
        raw: fieldOf(await it.send('ed', 'get', '/features/x'), 'raw'),
      }),
    ).toEqual(x);
  });

  it('undo a change, and reset to the file', async () => {
    const it = await site();
    await it.features.set('lists', 'opt-in');
    const { id } = await it.features.set('lists', 'enabled');
    expect(await choose(it, 'lists', { choice: 'undo', change: id })).toBe('opt-in');
    expect(await choose(it, 'lists', { choice: 'reset' })).toBeNull();
    await it.form('ed', '/features/old/confirm', { choice: 'undo', change: id }).expect(400);
  });
});

describe('saving', () => {
  it('first shows before, after and what depends on it, and stores nothing', async () => {
    const { form, features } = await site();
    const text = textOf(await form('ed', '/features/lists/confirm', { choice: 'everyone' }));
    expect(text).toMatch(/Now Admins .* After this change Everyone .* depend on it: child/);
    expect(await features.history()).toEqual([]);
  });

  it.each([
    [{ choice: 'percentage', percentage: '250' }, 'from 0 to 100'],
    [
      { choice: 'raw', raw: 'filter: admn' },
      'Line 1: Unknown filter "admn" in flag "lists". Did you mean "admin"?',
    ],
    [
      { choice: 'schedule', start: '2027-03-02T00:00', end: '2027-03-01T00:00' },
      '"end" is not after "start"',
    ],
    [{ choice: 'groups', groups: ' , ' }, 'at least one group'],
  ])('keeps %j, and says what is wrong', async ({ choice, ...typed }, message) => {
    const page = await (
      await site()
    )
      .form('ed', '/features/lists/confirm', { choice, ...typed })
      .expect(400);
    expect(textOf(page)).toContain(message);
    for (const [name, value] of Object.entries(typed)) expect(fieldOf(page, name)).toBe(value);
  });

  it('tells the second of two editors, keeps what they typed, and lets them go on', async () => {
    const { form, features } = await site();
    await features.set('lists', 'opt-in', { author: 'eve' });
    await form('ed', '/features/lists/confirm', { choice: 'off', revision: '0' }).expect(409);
    const page = await form('ed', '/features/lists/save', {
      rule: '"enabled"',
      revision: '0',
      comment: 'Ship "it"',
    }).expect(409);
    expect(textOf(page)).toMatch(/eve changed this flag.*Now Visitors who choose/);
    const again = Object.fromEntries(
      ['rule', 'revision', 'comment'].map((name) => [name, fieldOf(page, name)]),
    );
    await form('ed', '/features/lists/save', again).expect(303);
    expect((await features.history())[0]).toMatchObject({
      after: 'enabled',
      comment: 'Ship "it"',
      revision: 2,
    });
  });

  it('tells a reviewer what the plain words leave out', async () => {
    const { send } = await site();
    const rule = { filter: 'percentage', percentage: 25, client: true };
    await send('pat', 'put', '/features/checkout').send({ rule }).expect(202);
    expect(textOf(await send('ed', 'get', '/reviews'))).toContain(
      'This also changes "client" and which visitors are in the rollout.',
    );
  });

  it('imports through the form only after a dry run, and keeps text that is wrong', async () => {
    const { form, features } = await site();
    const text = '{ "entries": [{ "name": "lists", "rule": "on" }] }';
    const dryRun = await form('ed', '/import?dryRun=1', { text });
    expect([textOf(dryRun), await features.history()]).toEqual([
      expect.stringContaining('lists New override Everyone'),
      [],
    ]);
    await form('ed', '/import', { text: fieldOf(dryRun, 'text') }).expect(200);
    expect(features.evaluate().has('lists')).toBe(true);
    expect(
      fieldOf(await form('ed', '/import?dryRun=1', { text: '{ oops' }).expect(400), 'text'),
    ).toBe('{ oops');
  });
});

describe('the dashboard', () => {
  const PAGES = [
    '/features',
    '/features/lists',
    '/features/lists?m=history',
    '/who',
    '/recentchanges',
    '/recentchanges.atom',
    '/reviews',
    '/import',
    '/export',
  ];

  it.each([undefined, true, 'admin', 'Editor', ['editor']])(
    'is closed when authorize gives %j',
    async (role) => {
      const { send } = await site({ environment: 'test', options: { authorize: () => role } });
      for (const path of ['/', ...PAGES])
        expect((await send('ed', 'get', path).expect(403)).text).not.toMatch(/lists|test/);
      await send('ed', 'put', '/features/lists').send({ rule: 'on' }).expect(403);
    },
  );

  it('is closed when authorize fails, and tells only the app why', async () => {
    const { send, features } = await site({
      options: { authorize: async () => JSON.parse('{secret') },
    });
    expect((await send('ed', 'get', '/features').expect(500)).text).not.toContain('JSON');
    expect(features.problems[0].cause.name).toBe('SyntaxError');
  });

  it('insists on authorize', () => {
    expect(() => adminRouter(withFlags({}))).toThrow('"authorize" must be a function');
  });

  it("leaves the app's own routes under its path alone", async () => {
    await (await site()).send(undefined, 'get', '/own').expect(200);
  });

  it('offers a viewer no forms that write, and a locked flag none to anyone', async () => {
    const { send, form } = await site();
    for (const [id, name] of [
      ['vic', 'lists'],
      ['ed', 'vault'],
    ]) {
      expect((await send(id, 'get', `/features/${name}`)).text).not.toContain('method="post"');
    }
    await form('vic', '/features/lists/save', { rule: '"on"' }).expect(403);
  });

  it.each([
    { 'Sec-Fetch-Site': 'cross-site' },
    { 'Sec-Fetch-Site': 'same-site' },
    { Origin: 'https://other.example' },
    { Origin: 'null' },
  ])('refuses a write with %j', async (headers) => {
    const { form, features } = await site();
    await form('ed', '/features/lists/save', { rule: '"on"' }).set(headers).expect(403);
    expect(await features.history()).toEqual([]);
  });

  it('is never cached or framed, needs nothing inline, and keeps its links under its path', async () => {
    const { send } = await site();
    await send('ed', 'get', '/').expect('Location', `${BASE}/features`);
    for (const path of PAGES) {
      const { headers, text } = await send('ed', 'get', path).expect(200);
      expect(headers).toMatchObject({
        'cache-control': 'no-store',
        'x-frame-options': 'DENY',
        'content-security-policy': expect.stringContaining("frame-ancestors 'none'"),
      });
      expect(text).not.toMatch(/<script|<style| style=|(href|action)="\/(?!back\/office)/);
    }
  });

  it('keeps names, titles and comments as text, in pages and the feed', async () => {
    const odd = '<b>"&\'</textarea>';
    const flags = {
      lists: { filter: 'users', users: [odd], title: odd, owner: odd, description: odd },
      '新:a.b': 'on',
    };
    const { send, form, features } = await site({
      flags,
      environment: odd,
      options: { csrfToken: () => odd },
    });
    await features.set(
      'lists',
      { filter: 'usergroup', usergroup: [odd] },
      { author: odd, comment: `${odd}\0` },
    );
    await send('pat', 'put', '/features/lists').send({
      rule: { filter: 'users', users: [odd] },
      comment: odd,
    });
    for (const path of [
      ...PAGES.slice(0, -1),
      `/who?user=${encodeURIComponent(odd)}`,
      '/features/%3Cb%3E',
    ]) {
      expect([path, (await send('ed', 'get', path)).text]).toEqual([
        path,
        expect.not.stringContaining('<b>'),
      ]);
    }
    const feed = await send('ed', 'get', '/recentchanges.atom').expect('Content-Type', /atom\+xml/);
    expect(feed.text).toContain('&lt;b&gt;&quot;&amp;&#39;&lt;/textarea&gt;\ufffd');
    expect((await send('ed', 'get', '/export')).headers['content-disposition']).toMatch(
      /^attachment; filename="?[\w-]+\.json"?$/,
    );
    const path = `/features/${encodeURIComponent('新:a.b')}`;
    await form('ed', `${path}/save`, { rule: '"off"' }).expect(
      'Location',
      `${BASE}${path}?done=saved`,
    );
  });
});
