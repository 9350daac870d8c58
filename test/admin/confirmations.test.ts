import { writeFileSync } from 'node:fs';
import { afterTest } from '../support/cleanup';
import { advanceUntil } from '../support/clock';
import { tempFile } from '../support/flags';
import { EUROPE, hiddenFieldsOf, site, textOf } from './site';

const STAFF = { filter: 'usergroup', usergroup: 'staff' };
const share = (percentage, more) => ({ filter: 'percentage', percentage, ...more });
const ramp = (end) => ({ filter: 'ramp', start: '2100-01-01', end });

async function said(x, fields, more) {
  const { confirm } = await site({ flags: { x, eu: EUROPE, staff: STAFF }, ...more });
  return textOf(await confirm('ed', 'x', { action: 'audience', ...fields }).expect(200));
}

const asYaml = (rule) => ({ action: 'yaml', yaml: JSON.stringify(rule) });

describe('a confirmation', () => {
  it.each([
    ['2020-03-01T09:00', true],
    ['2120-03-01T09:00', false],
  ])('of a schedule from %s says that it starts now: %s', async (start, isNow) => {
    const text = await said('off', { start, zone: 'UTC' });
    expect(text.includes('This starts now, because 1 Mar 2020 09:00 UTC has passed')).toBe(isNow);
  });

  it('says that a variable stops applying, and that nobody loses by it', async () => {
    process.env.SEARCH_PERCENT = '15';
    afterTest(() => delete process.env.SEARCH_PERCENT);
    const text = await said(share({ env: 'SEARCH_PERCENT' }), { usergroup: 'staff' });
    expect(text).toContain('The environment variable SEARCH_PERCENT stops applying');
    expect(text).not.toMatch(/lose|Changes the audience/);
  });

  it.each([
    [{ attribute0: 'Country', values0: 'DE' }, /Did you mean "country"\?.*whose Country is "DE"/],
    [{ attribute0: 'contry', values0: 'DE' }, /the attribute "contry"\. Did you mean "country"/],
    [{ attribute0: 'country', values0: 'de' }, /the value "de"\. Did you mean "DE"/],
    [{ usergroup: 'Staff' }, /the group "Staff"\. Did you mean "staff"/],
  ])('warns of the near miss in %j', async (fields, warning) => {
    expect(await said('off', fields)).toMatch(warning);
  });

  it.each([
    { attribute0: 'country', values0: 'DK' },
    { attribute0: 'tier', values0: 'gold' },
    { attribute0: 'country', values0: 'de', ignoreCase0: 'on' },
  ])('has no such warning for %j', async (fields) => {
    expect(await said('off', fields)).not.toMatch(/Did you mean/);
  });

  it.each([
    [ramp('2101-01-01'), ramp('2102-01-01'), /People who may lose/],
    [share(10), ramp('2101-01-01'), /People who may lose/],
    [
      { filter: 'attribute', name: 'a', matches: '^x' },
      'admin',
      /People who lose.*unless an audience/,
    ],
  ])('from %j to %j says %s', async (before, after, warning) => {
    expect(await said(before, asYaml(after))).toMatch(warning);
  });

  it.each([
    [ramp('2101-01-01'), [ramp('2101-01-01'), ramp('2102-01-01')]],
    [share(5, { by: 'team' }), share(10, { by: 'team' })],
    [share(0), 'off'],
  ])('from %j to %j warns of no loss', async (before, after) => {
    expect(await said(before, asYaml(after))).not.toContain('lose');
  });
});

describe('a confirmation of an audience', () => {
  it.each([
    [{ filter: 'schedule', start: '2120-01-01' }, 'it starts on 1 Jan 2120'],
    [{ filter: 'feature', feature: 'dark' }, 'the flag "dark" is off'],
  ])('like %j says that nobody gets the flag yet', async (rule, reason) => {
    const text = await said('off', asYaml(rule), { flags: { x: 'off', dark: 'off' } });
    expect(text).toContain(`As things stand nobody gets it, because ${reason}`);
  });

  it('says what becomes of those who switched back', async () => {
    expect(await said('opt-out', { action: 'everyone' })).toContain('Those who have switched back');
    const widened = await said({ filter: 'all', of: [STAFF, 'opt-in'] }, { action: 'opt-out' });
    expect(widened).not.toMatch(/limited|lose/);
  });
});

describe('after an edit to the config file', () => {
  async function withFile(rule) {
    const config = tempFile(`features: { x: ${rule} }`);
    const it = await site({ config });
    async function edit(next) {
      const before = it.features.flagInFile('x');
      writeFileSync(config, `features: { x: ${next} }`);
      await advanceUntil(() => expect(it.features.flagInFile('x')).not.toBe(before));
    }
    return { ...it, edit };
  }

  it.each(['audience', 'remove'])('a form for "%s" that was open is refused', async (action) => {
    const { send, confirm, edit } = await withFile('{ filter: percentage, percentage: 50 }');
    const [, audience] = /audience=([\w-]+)/.exec((await send('ed', 'get', '/features/x')).text);
    await edit('{ filter: percentage, percentage: 60 }');
    const page = await confirm('ed', 'x', { action, audience, opened: 0, percentage: 5 });
    expect([page.status, textOf(page)]).toEqual([
      409,
      expect.stringContaining('has been changed since you began'),
    ]);
  });

  it("a killed flag's page says what it was, and what it would be", async () => {
    const { features, send, edit } = await withFile('admin');
    await features.set('x', 'disabled');
    await edit('enabled');
    expect(textOf(await send('ed', 'get', '/features/x'))).toMatch(
      /Before it was turned off: Admins .* back on gives it to: Everyone/,
    );
  });
});

describe('"Who sees this?"', () => {
  it('tells of an id that is listed in another case', async () => {
    const { send } = await site({ flags: { x: { filter: 'users', users: 'Ann@example.org' } } });
    expect(textOf(await send('vic', 'get', '/who?user=ann@example.org'))).toContain(
      '"Ann@example.org" is listed, but the list tells upper from lower case',
    );
  });
});

describe('the history', () => {
  it('says what happened, after the file has been edited to match', async () => {
    const config = tempFile('features: { x: admin }');
    const { features, send, confirm, form, api } = await site({ config });
    const page = await confirm('ed', 'x', { action: 'everyone' });
    await form('ed', '/features/x/save', hiddenFieldsOf(page));
    await features.reset('x');
    const { id } = (await api('pat', 'put', '/features/x', { rule: 'enabled' })).body;
    await api('ed', 'post', `/reviews/${id}/approve`);
    const pages = () =>
      Promise.all(
        ['/recentchanges', '/reviews?show=decided'].map((it) =>
          send('vic', 'get', it).then(textOf),
        ),
      );
    const before = await pages();
    for (const text of before) expect(text).toContain('Adds the audience: Everyone');

    writeFileSync(config, 'features: { x: enabled }');
    await advanceUntil(async () =>
      expect((await api('vic', 'get', '/features/x')).body.differs).toBe(false),
    );
    expect(await pages()).toEqual(before);
  });
});
