// Dates, capitals and accents, as people type them.
import { memoryStore } from 'express-features';
import { cli } from '../support/cli';
import { codesOf, fromText, problemsOf, tempFile, withFlags } from '../support/flags';
import { project } from '../support/retire';

describe('a date', () => {
  const config = (start) => `features:\n  x:\n    filter: schedule\n    start: ${start}\n`;

  it.each([
    ['4 Mar 2027', '2027-03-04'],
    ['4th of March, 2027', '2027-03-04'],
    ['March 4, 2027', '2027-03-04'],
    ['Sept. 4th 2027', '2027-09-04'],
    ['04-MAR-2027', '2027-03-04'],
    ['Thursday, 4 March 2027', '2027-03-04'],
    ['2027.03.04', '2027-03-04'],
    ['2027年3月4日', '2027-03-04'],
    ['20270304', '2027-03-04'],
    ['25/12/2027', '2027-12-25'],
    ['12/25/2027', '2027-12-25'],
    ['25.12.2027', '2027-12-25'],
    ['4/4/2027', '2027-04-04'],
    ['4 Mar 2027 at 9pm', '2027-03-04T21:00Z'],
    ['2027-03-04 12:30 am', '2027-03-04T00:30Z'],
    ['Thu, 04 Mar 2027 09:00:00 GMT', '2027-03-04T09:00Z'],
    ['4 Mar 2027 09:00 +01:00', '2027-03-04T08:00Z'],
    ['2027-07-04T09:00[America/New_York]', '2027-07-04T13:00Z'],
    ['2027-11-07T01:30-05:00[America/New_York]', '2027-11-07T06:30Z'],
    ['2027-07-04[Asia/Kolkata]', '2027-07-03T18:30Z'],
  ])('is read from %s', (typed, moment) => {
    const features = fromText(config(typed));
    const isOnAt = (ms) => features.evaluate({ now: new Date(Date.parse(moment) + ms) }).has('x');
    expect([isOnAt(-1), isOnAt(0)]).toEqual([false, true]);
  });

  it.each([
    ['03/04/2027', 'one meaning. Write 2027-03-04 or 2027-04-03'],
    ...[
      ...['4 Mar 27', '30 Feb 2027', 'Mon 4 Mar 2027', 'March 2027', '4 Ma 2027', '4 Mar 2027 9'],
      ...['20266-01-01', '2027-03-011', '1 Mar 20277', '2027-003-01'],
      ...['4 Mar 2027 09:00 EST', '4 Mar 2027 13pm', '2027-03-04T09:00[Mars/Olympus]'],
      ...['2027-03-14T02:30[America/New_York]', '2027-07-04T09:00-05:00[America/New_York]'],
    ].map((typed) => [typed, 'a real date or time']),
  ])('is refused as %s', (typed, cause) => {
    expect(problemsOf(config(typed))).toEqual([expect.stringContaining(cause)]);
  });

  it('is given back in ISO 8601', async () => {
    const file = tempFile('features:\n  x: { filter: admin, expires: 4 Mar 2027 }');
    const { stdout } = await cli('list', '--json', '--config', file);
    expect(JSON.parse(stdout)[0].expires).toBe('2027-03-04');
  });

  it('launches nothing with a year that was cut short, though year 1 means always', () => {
    const isOn = (start) => fromText(config(start)).evaluate().has('x');
    expect(['0027-03-04', '0202-03-04', '0001-01-01'].map(isOn)).toEqual([false, false, true]);
  });
});

it.each([
  ['ΟΔΟΣ', 'οδοσ', true],
  ['οδος', 'ΟΔΟΣ', true],
  ['STRASSE', 'straße', true],
  ['CAFE\u0301', 'café', true],
  ['admin', 'admın', false],
])('compares %s with %s under ignoreCase', (listed, given, matches) => {
  const attribute = { filter: 'attribute', name: 'id', ignoreCase: true };
  const features = withFlags({
    a: { filter: 'users', users: [listed], ignoreCase: true },
    b: { ...attribute, equals: listed },
    c: { ...attribute, startsWith: listed },
  });
  expect(features.evaluate({ user: { id: given } }).toJSON()).toEqual(
    matches ? ['a', 'b', 'c'] : [],
  );
});

describe.each([
  ['caf\u00e9', 'cafe\u0301'],
  ['cafe\u0301', 'caf\u00e9'],
])('a name whose accent is typed in the other form (%#)', (declared, typed) => {
  const flags = { [declared]: { filter: 'enabled', variants: [{ name: 'a', value: 1 }] } };

  it('is read, changed and explained', async () => {
    const features = withFlags(flags, { store: memoryStore() });
    await features.ready();
    const set = features.evaluate({});
    expect([set.has(typed), set.value(typed, 0), set.explain(typed).enabled]).toEqual([
      true,
      1,
      true,
    ]);
    expect(set.reads()).toEqual({ [declared]: 'a' });
    await features.set(typed, 'disabled');
    expect(features.evaluate({}).has(declared)).toBe(false);
    expect(await features.history({ name: typed })).toHaveLength(1);
    expect(codesOf(features)).toEqual([]);
    const file = tempFile(JSON.stringify({ features: flags }));
    expect((await cli('explain', typed, '--config', file)).stdout).toContain(': On');
  });

  it('is a use for check, and keeps retire from removing the flag under it', async () => {
    const config = JSON.stringify({ features: { [declared]: 'admin' } });
    const app = project({ 'features.yml': config, 'a.js': `send(req.features.has('${typed}'));` });
    expect((await app.run('check')).stdout).toBe('No problems found.\n');
    expect((await app.run('retire', typed, '--on')).stderr).toMatch(/a\.js:1:\d+ {2}left/);
  });

  it("is found by the config's other parts", () => {
    const config = {
      features: { [declared]: 'disabled', child: { filter: 'feature', feature: typed } },
      environments: { test: { [typed]: 'enabled' } },
    };
    expect(withFlags({}, { config }).evaluate().toJSON()).toEqual([declared, 'child']);
  });
});

it.each([
  ['e\u0301quipe', '\u00e9quipe'],
  ['\u00e9quipe', 'e\u0301quipe'],
])('matches a group, an id or a value whose accent has the other form (%#)', (listed, given) => {
  const features = withFlags({
    a: { filter: 'usergroup', usergroup: listed },
    b: { filter: 'users', users: [listed] },
    c: { filter: 'attribute', name: 'id', in: [listed] },
    d: { filter: 'attribute', name: 'id', contains: listed },
  });
  const set = features.evaluate({ user: { id: given, groups: [given] } });
  expect(set.toJSON()).toEqual(['a', 'b', 'c', 'd']);
});

it.each(['America/New_York', 'Australia/Sydney'])(
  'compares a date alone as a day in %s',
  (zone) => {
    const rule = (operator) => ({
      filter: 'attribute',
      name: 'day',
      [operator]: `2027-03-01[${zone}]`,
    });
    const features = withFlags({ before: rule('before'), after: rule('after') });
    const flagsOn = (day) => features.evaluate({ attributes: { day } }).toJSON();
    expect(['2027-02-28', '2027-03-01', '2027-03-02'].map(flagsOn)).toEqual([
      ['before'],
      [],
      ['after'],
    ]);
    expect(flagsOn('2027-03-01T00:00Z')).toEqual([zone.startsWith('America') ? 'before' : 'after']);
  },
);
