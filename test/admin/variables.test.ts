import { eventually } from '../support/flags';
import { hiddenFieldsOf, site, textOf } from './site';

const VARIABLES = {
  BETA_KEY: 'hunter2',
  BETA_USERS: [1, 2, 3, 4, 5, 6, 7].map((number) => `hunter${number}`).join(),
  PARTNER_DOMAIN: 'hunter.example',
  BETA_PERCENT: '37.5',
  BETA_START: '2093-04-05T09:00Z',
  BETA_RULE: 'loggedin',
};
const VALUES = /hunter|37\.5|2093|logged ?in\b(?!\.)/i;

const key = { filter: 'queryparam', name: 'key', value: { env: 'BETA_KEY' } };
const flags = {
  key,
  listed: { filter: 'any', of: ['admin', { filter: 'users', users: { env: 'BETA_USERS' } }] },
  excepted: { filter: 'enabled', except: { filter: 'users', users: { env: 'BETA_USERS' } } },
  share: { filter: 'percentage', percentage: { env: 'BETA_PERCENT' } },
  later: { filter: 'schedule', start: { env: 'BETA_START' } },
  child: { filter: 'feature', feature: 'later' },
  whole: { env: 'BETA_RULE' },
  partners: { filter: 'segment', segment: 'partners' },
};
const segments = {
  partners: { filter: 'attribute', name: 'domain', equals: { env: 'PARTNER_DOMAIN' } },
};

async function dashboard() {
  jest.replaceProperty(process, 'env', { ...process.env, ...VARIABLES });
  const notices = [];
  const notify = (notice) => notices.push(notice);
  return { notices, ...(await site({ flags, segments, hasMonitor: true, options: { notify } })) };
}

async function save(it, person, name, fields) {
  const confirmed = hiddenFieldsOf(await it.confirm(person, name, fields));
  await it.form(person, `/features/${name}/save`, confirmed).expect(303);
}

/** The lines that give a value away, from everything that a viewer can get. */
async function leaks({ send }) {
  const paths = [
    ...['/features', '/recentchanges', '/recentchanges.atom', '/export', '/overrides'],
    ...['/reviews', '/reviews?show=decided', '/who?user=7&attributes=domain:other'],
    ...Object.keys(flags).flatMap((name) => [`/features/${name}`, `/features/${name}?m=history`]),
  ];
  const found = [];
  for (const path of paths) {
    for (const type of ['html', 'json']) {
      const { text } = await send('vic', 'get', path).accept(type).expect(200);
      const at = text.search(VALUES);
      if (at >= 0) found.push(`${path}: ${text.slice(Math.max(0, at - 80), at + 20)}`);
    }
  }
  return found;
}

describe('an environment variable in a rule', () => {
  it('is shown to a viewer by its name', async () => {
    const it = await dashboard();
    expect(await leaks(it)).toEqual([]);
    const page = async (name) => textOf(await it.send('vic', 'get', `/features/${name}`));
    expect(await page('key')).toContain('Visitors chosen by the value of BETA_KEY');
    expect(await page('partners')).toContain('the value of PARTNER_DOMAIN');
    expect((await it.api('vic', 'get', '/features/key')).body).toMatchObject({
      rule: key,
      fileRule: key,
      state: 'some',
    });
  });

  it('is shown to those who edit rules by its value', async () => {
    const { send, api } = await dashboard();
    for (const person of ['ed', 'pat']) {
      expect(textOf(await send(person, 'get', '/features/key'))).toContain('hunter2');
      expect((await api(person, 'get', '/features/key')).body.rule.value).toEqual(
        expect.stringContaining('hunter2'),
      );
    }
  });

  it('stays hidden in the history and the notices of a kill and a reset', async () => {
    const it = await dashboard();
    const names = Object.keys(flags);
    for (const action of ['off', 'reset']) {
      for (const name of names) await save(it, 'ed', name, { action });
      expect(await leaks(it)).toEqual([]);
    }
    await eventually(() => expect(it.notices).toHaveLength(names.length * 2));
    expect(JSON.stringify(it.notices)).not.toMatch(VALUES);
  });

  it('stays hidden when an edit copies its value into a proposal or an override', async () => {
    const it = await dashboard();
    const staff = { action: 'audience', usergroup: 'staff' };
    for (const person of ['pat', 'ed']) {
      for (const name of ['key', 'listed']) await save(it, person, name, staff);
      await save(it, person, 'excepted', { ...staff, list: 'except' });
      expect(await leaks(it)).toEqual([]);
    }
    await it.api('ed', 'put', '/features/listed', {
      rule: { filter: 'users', users: ['hunter1'] },
    });
    expect(await leaks(it)).toEqual([]);
    expect((await it.send('ed', 'get', '/export').accept('json')).text).toContain('hunter2');
    await eventually(() => expect(it.notices).toHaveLength(7));
    expect(JSON.stringify(it.notices)).not.toMatch(VALUES);
  });
});
