import csurf from 'csurf';
import cookieParser from 'cookie-parser';
import express from 'express';
import { featureMiddleware, memoryStore } from 'express-features';
import { adminRouter } from 'express-features/admin';
import request from 'supertest';
import { withFlags } from '../support/flags';
import { BASE, EUROPE, fieldOf, hiddenFieldsOf, site, textOf } from './site';

const users = (...ids) => ({ filter: 'users', users: ids });
const any = (...of) => ({ filter: 'any', of });
const all = (...of) => ({ filter: 'all', of });
const ADMINS = { filter: 'admin' };

/** Confirms an action and saves it, and gives the override that results. */
async function save({ confirm, form, features }, name, fields) {
  const page = await confirm('ed', name, fields).expect(200);
  await form('ed', `/features/${name}/save`, hiddenFieldsOf(page)).expect('Location', /saved/);
  return (await features.history())[0].after;
}

/** The fields that name a flag's audiences and exceptions, in the page's order. */
async function audiencesOf({ send }, name) {
  const { text } = await send('ed', 'get', `/features/${name}`);
  return [...text.matchAll(/list=(\w+)&amp;audience=([\w-]+)/g)].map(([, list, audience]) => ({
    action: 'audience',
    list,
    audience,
  }));
}

describe('a new audience', () => {
  const added = async (typed, options) =>
    (await save(await site({ options }), 'lists', { action: 'audience', ...typed })).of;

  it.each([
    ['007, 12345678901234567890', ['007', '12345678901234567890']],
    ['\ufeff17\r\n\r\n18\u00a0\r\n"19"\r\n17\r\n', ['17', '18', '19']],
    ['17\t18 19; ann lee', ['17', '18', '19', 'ann lee']],
    ['CN=Staff,OU=Groups', ['CN=Staff,OU=Groups']],
    ['"cn=a,ou=b", c', ['cn=a,ou=b', 'c']],
    ['[1042, 1043]', ['1042', '1043']],
    ['[\n  "a b",\n  "c"\n]', ['a b', 'c']],
    ["('a', o'brien);", ['a', "o'brien"]],
    ['"ann@example.org (Acme)", Team @ HQ', ['ann@example.org (Acme)', 'Team @ HQ']],
    ['- 7\n- 8', ['7', '8']],
    ['1. ann\n2. bob', ['ann', 'bob']],
    ['“b2”, ‘b3’', ['b2', 'b3']],
    ['{1001,1002}', ['1001', '1002']],
    ['cus_A1 cus_B2, auth0|7', ['cus_A1', 'cus_B2', 'auth0|7']],
    ['Lee, Ann <ann@example.org>', ['ann@example.org']],
    ['1, 2,\n3, 4,\n5', ['1', '2', '3', '4', '5']],
    ['ann@example.org bob@example.org', ['ann@example.org', 'bob@example.org']],
    ['"Lee, Ann" <ann@example.org>; Bob <bob@example.org>', ['ann@example.org', 'bob@example.org']],
  ])('takes the pasted ids %j', async (text, ids) => {
    expect(await added({ users: text })).toEqual([ADMINS, users(...ids)]);
  });

  it.each([
    ['1042,5\n1043,12', 'more than one column'],
    ['id;orders\r\n1042;5\r\n1043;12', 'more than one column'],
    ['1042 5\n1043 12', 'more than one column'],
    ['| 1042 |\n| 1043 |', 'a row of a table'],
    ['[{ "id": 1042 }]', 'not a plain list'],
    ['{"users":[101,102,103]}', 'not a plain list'],
    ['users: [101, 102]', 'not a plain list'],
    ['{ "id": 101 }', 'not a plain list'],
    ['ann@example.org (Acme)', 'more than an email address'],
    ['ann @example.org', 'more than an email address'],
    ['ann@example.org and bob@example.org', 'more than an email address'],
  ])('refuses the pasted %j', async (text, cause) => {
    const page = await (await site()).confirm('ed', 'lists', { action: 'audience', users: text });
    expect([page.status, textOf(page)]).toEqual([400, expect.stringContaining(cause)]);
  });

  it.each([
    ['2027-03-14T01:59', 'America/New_York', '2027-03-14T01:59-05:00'],
    ['2027-03-14T09:00', 'America/New_York', '2027-03-14T09:00-04:00'],
    ['2027-11-07T01:30', 'America/New_York', '2027-11-07T01:30-04:00'],
    ['2027-11-07T09:00', 'America/New_York', '2027-11-07T09:00-05:00'],
    ['2027-03-28T00:59', 'Europe/London', '2027-03-28T00:59Z'],
    ['2027-03-28T02:00', 'Europe/London', '2027-03-28T02:00+01:00'],
    ['2027-10-03T09:00', 'Australia/Lord_Howe', '2027-10-03T09:00+11:00'],
    ['2027-01-05 09:00', 'Asia/Kathmandu', '2027-01-05T09:00+05:45'],
  ])('starts at %s in %s', async (start, zone, moment) => {
    const [, rule] = await added({ start, zone });
    expect(rule).toEqual({ filter: 'schedule', start: `${start.replace(' ', 'T')}[${zone}]` });
    const features = withFlags({ x: rule });
    const isOnAt = (ms) => features.evaluate({ now: new Date(Date.parse(moment) + ms) }).has('x');
    expect([isOnAt(-1), isOnAt(0)]).toEqual([false, true]);
  });

  it.each([
    ['2027-03-01', '2027-03-01T00:00[Australia/Sydney]'],
    ['1 Mar 2027 9:30', '2027-03-01T09:30[Australia/Sydney]'],
    ['2027-03-01T09:00Z', '2027-03-01T09:00Z'],
  ])("reads an attribute's date %s in the dashboard's zone", async (values0, before) => {
    const typed = { attribute0: 'joined', operator0: 'before', values0 };
    const [, rule] = await added(typed, { timeZone: 'Australia/Sydney' });
    expect(rule).toEqual({ filter: 'attribute', name: 'joined', before });
  });

  const NUMBERS = Array.from({ length: 200 }, (_, index) => `${1000 + index}`);

  it.each([
    [['User ID', ...NUMBERS], NUMBERS, '"User ID"'],
    [['Kundennummer', ...NUMBERS], NUMBERS, '"Kundennummer"'],
    [[...NUMBERS.slice(0, 9), '#N/A', ...NUMBERS.slice(9), '#REF!'], NUMBERS, '"#N/A" and "#REF!"'],
    [['Email', 'ann@example.org'], ['ann@example.org'], '"Email"'],
    [['username', 'ann', 'bob', '(2 rows)'], ['ann', 'bob'], '"username" and "(2 rows)"'],
    [['"User ID"', '1', '2', '3'], ['User ID', '1', '2', '3'], undefined],
    [['auth0|17', '"101.0"', '2.0'], ['auth0|17', '101.0', '2.0'], undefined],
    [['ann', 'bob', 'cy', 'dee'], ['ann', 'bob', 'cy', 'dee'], undefined],
  ])('takes only the values of a pasted column %#, and says so', async (lines, ids, leftOut) => {
    const [it, fields] = [await site(), { action: 'audience', users: lines.join('\r\n') }];
    const page = textOf(await it.confirm('ed', 'lists', fields));
    expect(/Left out as a heading or a gap: (.*?)\. If/.exec(page)?.[1]).toBe(leftOut);
    expect((await save(it, 'lists', fields)).of).toEqual([ADMINS, users(...ids)]);
  });

  it.each([
    [{ percentage: '250' }, 'from 0 to 100'],
    [
      { yaml: 'filter: admn' },
      'Line 1: Unknown filter "admn" in flag "lists". Did you mean "admin"?',
    ],
    [{ yaml: '{ filter: admin, client: true }' }, '"client" belongs to the whole flag'],
    [{ start: '2097-03-02T00:00', end: '2097-03-01T00:00' }, '"Until" must be after "From"'],
    [
      { start: '2027-03-14T02:30', zone: 'America/New_York' },
      'no 02:30 on 14 Mar 2027 in New York',
    ],
    [{ usergroup: ' , ' }, 'Fill in at least one field'],
    [{ users: '17\n1.23457E+11' }, 'a spreadsheet has rounded'],
    [
      { users: '17, 1.234567e+06, 18' },
      '"1.234567e+06" is a number that a spreadsheet has rounded',
    ],
    [{ users: '17 1.234567e+06' }, 'a spreadsheet has rounded'],
    [{ users: '[17, 1.234567e+06]' }, 'a spreadsheet has rounded'],
    [{ users: '17; 1,23457E+11' }, 'a spreadsheet has rounded'],
    [{ users: '101.0\n102.0' }, '"101.0" is a number that a spreadsheet has rounded or'],
    [{ users: '┌─────┐\n│ 101 │\n└─────┘' }, 'is a row of a table'],
    [{ users: '101|ann\n102|bob' }, 'is a row of a table'],
    [{ start: '0027-03-01T09:00' }, 'with a whole year'],
    [{ yaml: '{ filter: schedule, start: 0027-03-01 }' }, 'Write the whole year'],
    [
      { values0: '03/04/2027', attribute0: 'joined', operator0: 'after' },
      '2027-03-04 or 2027-04-03',
    ],
    [{ users: '17\tAnn\n18\tBob' }, 'more than one column'],
    [{ users: '1,234' }, 'one number or several'],
    [{ end: '2020-01-01T00:00' }, '"Until" has passed'],
    [{ values0: 'DE\nFR', attribute0: 'country', operator0: 'equals' }, 'takes one value'],
    [{ values0: 'DE' }, 'Name the attribute'],
    [{ attribute0: 'age', values0: 'many', operator0: 'gt' }, 'It must be a number'],
  ])('keeps %j, and says what is wrong', async (typed, message) => {
    const page = await (await site()).confirm('ed', 'lists', { action: 'audience', ...typed });
    expect([page.status, textOf(page)]).toEqual([400, expect.stringContaining(message)]);
    const [[name, value]] = Object.entries(typed);
    expect(fieldOf(page, name)).toBe(value);
  });

  it('has no field for a filter that the app has replaced with its own', async () => {
    const { send } = await site({ filters: { users: () => true } });
    const page = await send('ed', 'get', '/features/lists/edit?action=audience');
    expect([fieldOf(page, 'users'), fieldOf(page, 'usergroup')]).toEqual([null, '']);
  });
});

describe('editing', () => {
  it("keeps a share's seed, and a condition that has no fields", async () => {
    const odd = { filter: 'not', of: { filter: 'ip', in: ['10.0.0.0/8'] } };
    const share = (percentage) => ({ filter: 'percentage', percentage, by: 'team', seed: 's' });
    const it = await site({ flags: { x: any(all(share(5), odd), ADMINS) } });
    const [first] = await audiencesOf(it, 'x');
    const form = await it.send('ed', 'get', '/features/x/edit').query(first);
    expect(textOf(form)).toContain('Other conditions visitors other than visitors with an address');
    const typed = { ...first, percentage: '12,5', yaml: fieldOf(form, 'yaml') };
    expect(await save(it, 'x', typed)).toEqual(any(all(share(12.5), odd), ADMINS));
  });

  it("leaves the rule to the file when only exceptions change, and keeps a name's commas", async () => {
    const except = { filter: 'usergroup', usergroup: ['cn=a,ou=b'] };
    const it = await site({ flags: { x: { filter: 'enabled', except } } });
    const [, exception] = await audiencesOf(it, 'x');
    expect(await save(it, 'x', { ...exception, usergroup: 'cn=a,ou=b\nqa' })).toEqual({
      except: { filter: 'usergroup', usergroup: ['cn=a,ou=b', 'qa'] },
    });
    const [, edited] = await audiencesOf(it, 'x');
    expect(await save(it, 'x', { ...edited, action: 'remove' })).toEqual({ except: null });
  });

  it('does not give a flag to everyone because its last field was cleared', async () => {
    const it = await site({ flags: { x: users('1') } });
    const [only] = await audiencesOf(it, 'x');
    expect(textOf(await it.confirm('ed', 'x', only).expect(400))).toContain('press Remove');
  });

  it('turns a flag back on as it was, with the exceptions made meanwhile', async () => {
    const it = await site();
    await save(it, 'checkout', { action: 'off' });
    await save(it, 'checkout', { action: 'audience', list: 'except', users: '17' });
    expect(await save(it, 'checkout', { action: 'on' })).toEqual({ except: users('17') });
    await save(it, 'lists', { action: 'off' });
    expect(await save(it, 'lists', { action: 'on' })).toBeNull();
  });

  it("keeps the variants' values through a new split", async () => {
    const it = await site({
      flags: { x: { filter: 'on', variants: [{ name: 'a', value: 1 }, 'b'] } },
    });
    const typed = { name0: 'a', weight0: '70%', name1: 'b', name2: ' c ', weight2: '30' };
    expect((await save(it, 'x', { action: 'variants', ...typed })).variants).toEqual([
      { name: 'a', weight: 70, value: 1 },
      { name: 'c', weight: 30 },
    ]);
  });

  it("shows YAML that means the same, and does not bring back the file's exceptions", async () => {
    const x = { ...all(EUROPE, users('007', 'a, b', ' c')), except: ADMINS };
    const it = await site({ flags: { x } });
    const yaml = fieldOf(await it.send('ed', 'get', '/features/x/edit?action=yaml'), 'yaml');
    expect(textOf(await it.confirm('ed', 'x', { action: 'yaml', yaml }))).toContain(
      'That is in place already.',
    );
    expect(await save(it, 'x', { action: 'yaml', yaml: 'loggedin' })).toEqual({
      filter: 'loggedin',
      except: null,
    });
  });

  it('holds back a share of those who have the flag, and not the same visitors', async () => {
    const it = await site({ flags: { x: { filter: 'percentage', percentage: 30 } } });
    await save(it, 'x', { action: 'audience', list: 'except', percentage: '30' });
    const ids = Array.from({ length: 2000 }, (_, id) => id);
    const having = ids.filter((id) => it.features.evaluate({ user: { id } }).has('x'));
    expect(having.length / 2000).toBeCloseTo(0.21, 1);
  });

  it('opens a schedule as it was typed, and confirms it in the chosen zone', async () => {
    const it = await site({
      flags: { x: { filter: 'schedule', start: '2097-01-05T09:00-05:00' } },
    });
    const [audience] = await audiencesOf(it, 'x');
    const form = await it.send('ed', 'get', '/features/x/edit').query(audience);
    const typed = {
      start: fieldOf(form, 'start'),
      end: '2097-02-01T09:00',
      zone: 'America/New_York',
    };
    expect(form.text).toContain('<option value="UTC-05:00" selected>');
    expect(textOf(await it.confirm('ed', 'x', { ...audience, ...typed }))).toContain(
      '→ Everyone, from 5 Jan 2097 09:00 New York (5 Jan 2097 14:00 UTC) until 1 Feb 2097 09:00 New York',
    );
  });

  it("keeps a schedule's zone when it is moved across a change of the clocks", async () => {
    const it = await site({ flags: { x: 'disabled' } });
    await save(it, 'x', {
      action: 'audience',
      start: '2097-01-05T09:00',
      zone: 'America/New_York',
    });
    const [audience] = await audiencesOf(it, 'x');
    const form = await it.send('ed', 'get', '/features/x/edit').query(audience);
    const [, zone] = /name="zone".*?value="([^"]*)" selected/.exec(form.text);
    expect([fieldOf(form, 'start'), zone]).toEqual(['2097-01-05T09:00', 'America/New_York']);
    await save(it, 'x', { ...audience, start: '2097-04-05T09:00', zone });
    const isOnAt = (time) => it.features.evaluate({ now: new Date(time) }).has('x');
    expect(['2097-04-05T12:59Z', '2097-04-05T13:00Z'].map(isOnAt)).toEqual([false, true]);
  });

  it('says that a flag is turned on only if someone then has it', async () => {
    const flags = { x: 'disabled', child: { filter: 'feature', feature: 'x' } };
    const it = await site({ flags });
    const says = async (name, fields) =>
      textOf(await it.confirm('ed', name, fields)).includes('Turns the flag on');
    await it.features.set('child', 'disabled');
    const launch = { action: 'audience', start: '2097-01-05T09:00' };
    expect(await says('x', { ...launch, start: '2020-01-05T09:00' })).toBe(true);
    expect([await says('x', launch), await says('child', { action: 'on' })]).toEqual([
      false,
      false,
    ]);
    await save(it, 'x', launch);
    expect(textOf(await it.send('ed', 'get', '/recentchanges'))).not.toContain('Turns the flag on');
  });

  describe('turning a flag back on', () => {
    const addSeven = (it) => save(it, 'lists', { action: 'audience', users: '7' });
    const lastId = async ({ features }) => (await features.history())[0].id;

    it.each([
      ['Undo', async (it) => save(it, 'lists', { action: 'undo', change: await lastId(it) })],
      ['revert()', async (it) => it.features.revert(await lastId(it))],
      [
        'an approved Undo',
        async (it) => {
          const page = await it.confirm('pat', 'lists', {
            action: 'undo',
            change: await lastId(it),
          });
          await it.form('pat', '/features/lists/save', hiddenFieldsOf(page));
          const [{ id }] = (await it.api('ed', 'get', '/reviews')).body.entries;
          await it.api('ed', 'post', `/reviews/${id}/approve`).expect(200);
        },
      ],
    ])('passes over an audience that was taken back by %s', async (_how, undo) => {
      const it = await site();
      await it.features.set('lists', users('1'));
      await save(it, 'lists', { action: 'off' });
      await addSeven(it);
      await undo(it);
      expect(await save(it, 'lists', { action: 'on' })).toEqual(users('1'));
    });

    it('restores an audience that was added after a kill, and killed in its turn', async () => {
      const it = await site();
      await save(it, 'lists', { action: 'off' });
      await addSeven(it);
      await save(it, 'lists', { action: 'off' });
      expect(await save(it, 'lists', { action: 'on' })).toEqual(users('7'));
    });
  });

  it('does not take a reset to a file that says disabled for a kill', async () => {
    const it = await site({ flags: { x: 'disabled' } });
    await it.features.set('x', 'admin');
    await save(it, 'x', { action: 'reset' });
    for (const path of ['/features', '/features/x'])
      expect((await it.send('ed', 'get', path)).text.match(/state--\w+/g)).toEqual(['state--off']);
    expect(textOf(await it.send('ed', 'get', '/features/x'))).not.toContain('Turn back on');
    const next = await it.confirm('ed', 'x', { action: 'audience', users: '7' });
    expect([next.status, textOf(next)]).toEqual([
      200,
      expect.not.stringContaining('turned off by'),
    ]);
  });

  describe('variants', () => {
    const variants = [
      { name: 'a', weight: 50, value: 1 },
      { name: 'b', weight: 50, value: 2 },
    ];
    const flags = { x: { filter: 'enabled', variants } };
    const opened = async ({ send }, typed) => {
      const form = await send('ed', 'get', '/features/x/edit?action=variants');
      const weights = { weight0: fieldOf(form, 'weight0'), weight1: fieldOf(form, 'weight1') };
      return { ...hiddenFieldsOf(form), ...weights, ...typed };
    };

    it("keep one tab's weights when another adds a variant", async () => {
      const it = await site({ flags });
      const reweighed = await opened(it, { weight0: '70', weight1: '30' });
      const added = await opened(it, { name2: 'c', weight2: '10' });
      await save(it, 'x', reweighed);
      expect((await save(it, 'x', added)).variants).toEqual([
        { name: 'a', weight: 70, value: 1 },
        { name: 'b', weight: 30, value: 2 },
        { name: 'c', weight: 10 },
      ]);
    });

    it('are said to lose their values, when they are cleared and when they come back', async () => {
      const it = await site({ flags });
      const cleared = await opened(it, { weight0: '', weight1: '' });
      expect(textOf(await it.confirm('ed', 'x', cleared))).toContain(
        'lose their values: "a" and "b"',
      );
      await save(it, 'x', cleared);
      const again = await opened(it, { name0: 'a', weight0: '1', name1: 'b', weight1: '1' });
      expect(textOf(await it.confirm('ed', 'x', again))).toContain('and none here: "a" and "b"');
    });
  });

  it('says who killed a flag, and what else is undone or left behind, before reviving it', async () => {
    const { confirm, features } = await site();
    const { id, revision } = await features.set('lists', 'opt-in');
    await features.set('lists', 'disabled', { author: 'bob', comment: 'Incident' });
    expect(
      textOf(await confirm('ed', 'lists', { action: 'undo', change: id, opened: revision })),
    ).toMatch(/also undoes 1 later change, by bob.*turned off by bob: "Incident"/);
    expect(textOf(await confirm('ed', 'lists', { action: 'audience', users: '1' }))).toContain(
      'do not come back',
    );
  });

  it('undoes a change, and resets to the file', async () => {
    const it = await site();
    await it.features.set('lists', 'opt-in');
    const { id } = await it.features.set('lists', 'enabled');
    expect(await save(it, 'lists', { action: 'undo', change: id })).toBe('opt-in');
    expect(await save(it, 'lists', { action: 'reset' })).toBeNull();
    await it.confirm('ed', 'old', { action: 'undo', change: id }).expect(400);
  });
});

describe('saving', () => {
  it("keeps another's edit to another audience, and refuses to overwrite one to the same", async () => {
    const it = await site({ flags: { x: any(users('1'), EUROPE) } });
    const [listed, europe] = await audiencesOf(it, 'x');
    await it.features.set('x', any(users('1', '2'), EUROPE), { author: 'bob' });
    await it.features.set('x', any(users('1', '2', '3'), EUROPE), { author: 'ann' });
    const refused = await it.confirm('ed', 'x', { ...listed, users: '1\n4' }).expect(409);
    expect(fieldOf(refused, 'users')).toBe('1\n4');
    const typed = { ...europe, opened: 0, attribute0: 'country', values0: 'DE' };
    expect(textOf(await it.confirm('ed', 'x', typed))).toContain(
      '2 later changes, the last by ann',
    );
    expect(await save(it, 'x', typed)).toEqual(
      any(users('1', '2', '3'), { ...EUROPE, in: ['DE'] }),
    );
  });

  it('keeps a variant that was added while the form was open', async () => {
    const it = await site({ flags: { x: { filter: 'on', variants: ['a', 'late'] } } });
    const { variants } = await save(it, 'x', { action: 'variants', name0: 'a', weight0: '3' });
    expect(variants.map(({ name }) => name)).toEqual(['a', 'late']);
  });

  it('tells the second of two editors, and then keeps the work of both', async () => {
    const { confirm, form, features } = await site();
    const shown = await confirm('ed', 'lists', { action: 'audience', users: '17' });
    await features.set('lists', ['admin', 'opt-in'], { author: 'eve' });
    const fields = { ...hiddenFieldsOf(shown), comment: 'Ship "it"' };
    const page = await form('ed', '/features/lists/save', fields).expect(409);
    expect(textOf(page)).toContain('eve changed this flag');
    const again = { ...hiddenFieldsOf(page), comment: fieldOf(page, 'comment') };
    await form('ed', '/features/lists/save', again).expect(303);
    expect((await features.history())[0]).toMatchObject({
      after: any(ADMINS, { filter: 'opt-in' }, users('17')),
      comment: 'Ship "it"',
    });
  });

  it.each([
    ['ed', 'saved', [1, 0]],
    ['pat', 'proposed', [0, 1]],
  ])("makes one change of %s's double click", async (id, done, counts) => {
    const it = await site({
      flags: { x: all(EUROPE, { filter: 'percentage', percentage: 5, seed: 's' }) },
    });
    const [audience] = await audiencesOf(it, 'x');
    const typed = { attribute0: 'country', operator0: 'in', values0: 'DE\nFR', percentage: '9' };
    const fields = hiddenFieldsOf(await it.confirm(id, 'x', { ...audience, ...typed }));
    const click = () =>
      it.form(id, '/features/x/save', fields).expect('Location', `${BASE}/features/x?done=${done}`);
    await Promise.all([click(), click()]);
    const waiting = (await it.api(id, 'get', '/reviews')).body.size;
    expect([(await it.features.history()).length, waiting]).toEqual(counts);
  });

  it('does not tell someone that they approved what another has rejected', async () => {
    const { api, form } = await site();
    const { body } = await api('pat', 'put', '/features/lists', { rule: 'enabled' });
    await form('eve', `/reviews/${body.id}/reject`, {}).expect(303);
    await form('ed', `/reviews/${body.id}/approve`, {}).expect(409);
  });

  it('imports only what it has shown', async () => {
    const { form, features } = await site();
    const text = '{ "environment": "staging", "entries": [{ "name": "lists", "rule": "on" }] }';
    const shown = hiddenFieldsOf(await form('ed', '/import', { text }));
    await features.set('lists', 'disabled');
    const again = await form('ed', '/import', shown).expect(200);
    expect(textOf(again)).toMatch(
      /changed while you were looking.*from staging.*Turns the flag on/,
    );
    for (let click = 0; click < 2; click++) {
      await form('ed', '/import', hiddenFieldsOf(again)).expect('Location', /imported/);
    }
    expect([features.evaluate().has('lists'), (await features.history()).length]).toEqual([
      true,
      2,
    ]);
    expect(fieldOf(await form('ed', '/import', { text: '{ oops' }).expect(400), 'text')).toBe(
      '{ oops',
    );
  });

  it.each(['before', 'after'])('works %s csurf, mounted as the docs say', async (place) => {
    const features = withFlags({ x: 'on' }, { store: memoryStore() });
    const app = express().use(cookieParser(), featureMiddleware(features));
    const dashboard = adminRouter(features, { authorize: () => 'editor' });
    if (place === 'before') app.use('/admin', dashboard);
    else app.use('/admin', express.urlencoded({ extended: false, limit: '16mb' }));
    app
      .use(express.urlencoded({ extended: false }), csurf({ cookie: true }))
      .use('/admin', dashboard);
    const agent = request.agent(app);
    const fields = hiddenFieldsOf(await agent.get('/admin/features/x/confirm?action=off'));
    await agent.post('/admin/features/x/save').type('form').send(fields).expect(303);
    expect(features.evaluate().has('x')).toBe(false);
  });
});
