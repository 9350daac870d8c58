import { eventually, withFlags } from '../support/flags';
import { EUROPE, FLAGS, site, textOf } from './site';

const ids = (from, to) => Array.from({ length: to - from }, (_, index) => `u${from + index}`);
const users = (list) => ({ filter: 'users', users: list });
const share = (percentage, more) => ({ filter: 'percentage', percentage, ...more });
const until = (end) => ({ filter: 'schedule', end });
const split = (...weights) => ({
  filter: 'on',
  variants: weights.map((weight, index) => ({ name: 'abc'[index], weight })),
});

async function effects(before, rule) {
  const { api } = await site({ flags: { x: before }, filters: { plan: () => true } });
  return (await api('ed', 'put', '/features/x?dryRun=1', { rule })).body.effects.join(' ');
}

describe('a change', () => {
  it.each([
    [
      users(ids(0, 30)),
      users(ids(1, 31)),
      'Changes the audience: 30 users. Adds the user u30, removes the user u0. People who lose the flag: 1 user: u0',
    ],
    [
      users(ids(0, 130)),
      users(ids(105, 1129)),
      'Adds 999 users, removes 105 users. People who lose the flag: 105 users',
    ],
    [
      share(50),
      share(25),
      '50% of visitors → 25% of visitors. People who lose the flag: some of those in “50% of visitors”',
    ],
    [share(50), share(50, { seed: 'b' }), '"seed": not set → "b". People who may lose the flag'],
    [
      'admin',
      share(10),
      'Adds the audience: 10% of visitors. Removes the audience: Admins. People who lose',
    ],
    [{ filter: 'plan', tier: 1 }, { filter: 'plan', tier: 2 }, '"tier": 1 → 2'],
    [
      { filter: 'not', of: users(ids(0, 9)) },
      { filter: 'not', of: users(ids(1, 10)) },
      'Adds the user u9, removes the user u0. People who may lose',
    ],
    [
      'on',
      { except: 'admin' },
      'Adds the exception: Admins. People who lose the flag, if they have it',
    ],
    [
      'on',
      { client: true, owner: 'ann' },
      'Changes "owner": not set → "ann". Changes "client": not set → true.',
    ],
    [users(['1']), users(['2']), 'People who lose the flag: 1 user: 1 (unless'],
    [
      EUROPE,
      { filter: 'all', of: [EUROPE, 'admin'] },
      'Adds the condition: admins. People who lose the flag: some of those in “Visitors in DE or FR”',
    ],
    [EUROPE, { filter: 'attribute', name: 'country', notIn: 'DE' }, 'Adds the "notIn" value DE'],
    [until('2102-01-01'), until('2101-01-01'), 'People who lose the flag: some of those'],
    ['off', 'admin', 'Turns the flag on. Adds the audience: Admins.'],
  ])('from %j to %j is described', async (before, after, words) => {
    expect(await effects(before, after)).toContain(words);
  });

  it.each([
    [share(25), share(50)],
    [users(['1']), users(['1', '2'])],
    [users(['1', '2']), [users(['1']), users(['2'])]],
    [{ filter: 'all', of: [EUROPE, share(5)] }, EUROPE],
    [{ filter: 'schedule', end: '2020-01-01' }, 'admin'],
    ['admin', 'on'],
    ['admin', 'loggedin'],
    [until('2101-01-01'), until('2102-01-01')],
    [
      { filter: 'on', except: users(['1', '2']) },
      { filter: 'on', except: users(['1']) },
    ],
  ])('from %j to %j warns of no loss', async (before, after) => {
    expect(await effects(before, after)).not.toContain('lose');
  });

  it.each([
    [split(50, 50), split(70, 30)],
    [split(1, 1), split(50, 50)],
    [split(1, 1), split(1, 1, 1)],
    [split(10_007, 10_009), split(30_011, 10_037)],
    [split(80, 20), { ...split(80, 20), variantsSeed: 'again' }],
  ])('from %j to %j says how many visitors really move', async (before, after) => {
    const [old, now] = [before, after].map((x) => withFlags({ x }));
    const moved = ids(0, 2000).filter(
      (id) =>
        old.evaluate({ user: { id } }).variant('x') !== now.evaluate({ user: { id } }).variant('x'),
    );
    const [, said] = /About (\d+)% of those who have the flag move/.exec(
      await effects(before, after),
    );
    expect(Math.abs(said - moved.length / 20)).toBeLessThan(3);
  });

  it('reads the same in the confirmation, the review, the import, the history and the feed', async () => {
    const { api, confirm, form, send } = await site({ flags: { x: users(ids(0, 30)) } });
    const rule = users(ids(1, 31));
    const text = JSON.stringify({ entries: [{ name: 'x', rule }] });
    const { id } = (await api('pat', 'put', '/features/x', { rule })).body;
    const pages = [
      await confirm('ed', 'x', { action: 'yaml', yaml: JSON.stringify(rule) }),
      await send('ed', 'get', '/reviews'),
      await form('ed', '/import', { text }),
    ];
    await api('ed', 'post', `/reviews/${id}/approve`);
    for (const path of [
      '/features/x',
      '/recentchanges',
      '/recentchanges.atom',
      '/reviews?show=decided',
    ]) {
      pages.push(await send('vic', 'get', path));
    }
    for (const page of pages) {
      expect(textOf(page)).toMatch(
        /Adds the user u30, removes the user u0.? People who lose the flag/,
      );
    }
  });
});

describe('a change to a flag that another depends on', () => {
  const needs = (feature) => ({ filter: 'feature', feature });
  const flags = { par: 'admin', child: { filter: 'enabled', except: needs('par') }, dark: 'off' };
  const WARNING = 'People may gain or lose the flags that depend on it: child.';

  it('warns its author, a reviewer and the team, unless it alters no answer', async () => {
    const notices = [];
    const options = { notify: ({ text }) => notices.push(text) };
    const { api, send, confirm } = await site({ flags, options });
    const { body } = await api('ed', 'put', '/features/par?dryRun=1', { rule: { title: 'Par' } });
    expect(body.effects).not.toContain(WARNING);
    expect(textOf(await confirm('pat', 'par', { action: 'everyone' }))).toContain(WARNING);
    const { id } = (await api('pat', 'put', '/features/par', { rule: 'enabled' })).body;
    expect(textOf(await send('ed', 'get', '/reviews'))).toContain(WARNING);
    await api('ed', 'post', `/reviews/${id}/approve`);
    const warning = expect.stringContaining(WARNING);
    await eventually(() => expect(notices).toEqual([warning, warning]));
  });

  it('warns in an import, which does not judge a flag by one that it may change too', async () => {
    const { api } = await site({ flags });
    const entries = [
      { name: 'dark', rule: 'on' },
      { name: 'par', rule: needs('dark') },
    ];
    const { effects } = (await api('ed', 'post', '/import?dryRun=1', { entries })).body.entries[1];
    expect(effects).toContain(WARNING);
    expect(effects.join()).not.toContain('nobody gets it');
  });

  it('shows a proposal that would now make a cycle', async () => {
    const { api, send, features } = await site({ flags: { a: 'admin', b: 'admin' } });
    await api('pat', 'put', '/features/a', { rule: needs('b') });
    await features.set('b', needs('a'));
    await send('ed', 'get', '/reviews').expect(200);
  });
});

describe("a flag's page", () => {
  it('lets a viewer read every listed user', async () => {
    const { send } = await site({ flags: { x: [users(ids(0, 5)), users(ids(5, 50))] } });
    const text = textOf(await send('vic', 'get', '/features/x'));
    expect(text).toContain('5 users: u0, u1, u2, u3, u4');
    expect(text).toContain(`Show the 45 users ${ids(5, 50).join(', ')}`);
  });

  it.each([
    ['2027-01-05T14:00Z', 'from 5 Jan 2027 09:00 New York '],
    ['2027-07-05T13:00Z', 'from 5 Jul 2027 09:00 New York '],
    ['2027-11-07T06:30Z', 'from 7 Nov 2027 01:30 New York (UTC-05:00)'],
    ['2027-01-01T09:00+11:00', 'from 1 Jan 2027 09:00 UTC+11:00 (31 Dec 2026 17:00 New York)'],
    [
      '2027-01-01T09:00[Australia/Sydney]',
      'from 1 Jan 2027 09:00 Sydney (31 Dec 2026 17:00 New York)',
    ],
    ['2027-01-05T09:00+01:00', 'from 5 Jan 2027 09:00 UTC+01:00 (5 Jan 2027 03:00 New York)'],
  ])('shows %s in the zone of the dashboard', async (start, words) => {
    const { send } = await site({
      flags: { x: { filter: 'schedule', start } },
      options: { timeZone: 'America/New_York' },
    });
    expect(textOf(await send('vic', 'get', '/features/x'))).toContain(`Everyone, ${words}`);
  });
});

describe('asking about a user', () => {
  const user = (id) => ({ id, country: 'US', groups: [], plan: 'free' });
  const filters = {
    paying: ({ user }) => user.plan !== 'free',
    mobile: ({ request }) => request.get('Sec-CH-UA-Mobile') === '?1',
  };
  const attributes = () => ({ site: 'AA' });
  const SITE = { filter: 'attribute', name: 'site', in: ['AA'] };

  it.each([
    [EUROPE, { user }, 'Off because the visitor\'s "country" is not "DE" or "FR" (it is "US").'],
    [
      { filter: 'on', except: users(['42']) },
      {},
      'Off because an exception applies: the visitor is one of',
    ],
    [
      { filter: 'feature', feature: 'vault' },
      {},
      'Off because the flag "vault" is off (it is turned off).',
    ],
    [{ filter: 'all', of: ['opt-in', EUROPE] }, { user }, 'Off because the visitor\'s "country"'],
    [['opt-in', users(['42'])], {}, 'On because the visitor is one of the listed users.'],
    ['paying', { user }, 'Off because the app\'s filter "paying" says no.'],
    ['mobile', { user }, 'Only a real request can tell, because it depends on their request.'],
    ['opt-in', { user }, 'can tell, because it depends on the choice kept in their browser'],
    [
      ['opt-in', EUROPE],
      { user },
      'can tell, because it depends on the choice kept in their browser. What is known: the visitor\'s "country"',
    ],
    [
      { filter: 'usergroup', usergroup: 'staff' },
      { user: (id) => ({ id, roles: ['qa'] }) },
      '(they are in "qa")',
    ],
    ['added', { user }, "can tell, because it depends on the app's code"],
    [
      { filter: 'ip', in: ['10.0.0.0/8'] },
      { user },
      'can tell, because it depends on their network address',
    ],
    [share(50, { by: 'visitor' }), { user }, 'can tell, because it depends on the id kept'],
    [SITE, { user }, 'can tell, because it depends on their "site"'],
    ['admin', {}, 'can tell, because it depends on their groups'],
  ])('explains %j', async (x, options, words) => {
    const it = await site({ flags: { ...FLAGS, x }, filters, options, middleware: { attributes } });
    expect(textOf(await it.send('vic', 'get', '/who?user=42&key=x'))).toContain(words);
    const { entries } = (await it.api('vic', 'get', '/who?user=42&key=x')).body;
    expect([entries[0].needsRequest, it.features.problems]).toEqual([
      words.includes('can tell'),
      [],
    ]);
  });
});
