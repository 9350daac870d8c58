import { execFileSync } from 'node:child_process';
import { fromText, ROOT, withFlags } from '../support/flags';

const answer = (rule, context) => withFlags({ x: rule }).evaluate(context).has('x');
const reason = (rule, context) => withFlags({ x: rule }).evaluate(context).explain('x').reason;

describe('users', () => {
  const features = () =>
    fromText(
      'features:\n  x: { filter: users, users: [007, 12345678901234567890, 3, 0, __proto__, 6f1e] }',
    );
  class ObjectId {
    toString = () => '6f1e';
  }

  it.each([
    [{ id: '007' }, true],
    [{ id: 7 }, false],
    [{ id: 12345678901234567890n }, true],
    [{ id: '12345678901234567000' }, false],
    [{ id: '3' }, true],
    [{ id: 3 }, true],
    [{ id: 0 }, true],
    [{ id: '__proto__' }, true],
    [{ id: 'constructor' }, false],
    [{ _id: new ObjectId() }, true],
    [{}, false],
  ])('compares ids as typed (%#)', (user, expected) => {
    expect(features().evaluate({ user, visitorId: '3' }).has('x')).toBe(expected);
  });
});

describe('attribute', () => {
  it.each([
    [{ equals: 5 }, [5, '5', [1, 5]], ['05', 6, undefined, {}]],
    [{ equals: 'True' }, [true, 'True'], [false, 'true']],
    [{ equals: 'de', ignoreCase: true }, ['DE', 'de'], ['den']],
    [{ in: ['DE', 'FR'] }, ['FR', ['US', 'DE']], ['fr', [], null]],
    [{ notIn: ['DE'] }, ['FR', [], ['US']], ['DE', undefined, null, ['US', 'DE'], new Set(['DE'])]],
    [{ contains: ['ab', 'cd'] }, ['xcdx', ['y', 'ab']], ['a b', undefined]],
    [{ startsWith: 'É', ignoreCase: true }, ['école'], ['thé']],
    [{ endsWith: '@example.org' }, ['a@example.org'], ['a@example.org.other', undefined]],
    [{ matches: '^(a+)+$' }, ['aaa'], [`${'a'.repeat(5000)}!`, 'AAA', undefined]],
    [{ matches: 'B\\d', ignoreCase: true }, ['ab1c'], ['ab']],
    [{ gt: 1, lte: '10' }, [2, '10', 10n], [1, 11, 'two', true, undefined]],
    [{ gte: 0 }, [0, '0'], ['', ' ', null, [], false]],
    [{ lt: 0.5 }, [-1], [0.5, NaN]],
    [
      { before: '2027-01-01' },
      [new Date('2026-12-31T23:59:59Z'), '2026-12-31', 0],
      ['2027-01-01', 'May', new Date(NaN)],
    ],
    [
      { after: '2027-01-01T01:00+01:00' },
      ['2027-01-01 00:00:01'],
      ['2027-01-01T00:00Z', undefined],
    ],
    [
      { semver: '>=1.2.0 <2.0.0' },
      ['1.2.0', 'v1.10.0', '1.3.0-beta', '2.0.0-rc.1'],
      ['1.2.0-rc.1', '1.3', '2.0.0', 1],
    ],
    [{ exists: true }, [0, '', false, []], [undefined, null, () => 1]],
    [{ exists: false }, [undefined, null], [0]],
  ])('with %j matches what it should', (operators, matching, others) => {
    const features = withFlags({ x: { filter: 'attribute', name: 'a', ...operators } });
    const matches = (a) => features.evaluate({ attributes: { a } }).has('x');
    expect([...matching, ...others].map(matches)).toEqual([
      ...matching.map(() => true),
      ...others.map(() => false),
    ]);
    expect(features.problems.filter(({ code }) => code !== 'ATTRIBUTE_UNREADABLE')).toEqual([]);
  });

  it('follows a dotted path in the attributes, and then on the user', () => {
    const rule = { filter: 'attribute', name: 'org.plan', equals: 'gold' };
    const user = new (class {
      get org() {
        return { plan: 'gold' };
      }
    })();
    expect(answer(rule, { user })).toBe(true);
    expect(answer(rule, { user, attributes: { org: { plan: 'free' } } })).toBe(false);
    expect(answer(rule, { attributes: { 'org.plan': 'gold' } })).toBe(true);
  });

  it.each(['constructor', 'constructor.name', '__proto__', 'a.__proto__'])(
    'does not find %s',
    (name) => {
      expect(
        answer({ filter: 'attribute', name, exists: true }, { user: { a: {} }, attributes: {} }),
      ).toBe(false);
    },
  );
});

describe('ip', () => {
  const rule = {
    filter: 'ip',
    in: ['10.0.0.0/8', '192.0.2.7', '2001:db8::/32', '::ffff:198.51.100.0/120'],
  };

  it.each([
    ['10.255.0.1', true],
    ['::ffff:10.0.0.1', true],
    ['::ffff:c000:207', true],
    ['2001:DB8:0::1', true],
    ['198.51.100.9', true],
    ['11.0.0.1', false],
    ['2001:db9::1', false],
    ['012.0.0.1', false],
    ['fe80::1%eth0', false],
    ['nonsense', false],
    [undefined, false],
  ])('answers %s with %p', (ip, expected) => expect(answer(rule, { ip })).toBe(expected));
});

describe('schedule', () => {
  it.each([
    ['2027-02-28T23:59:59.999Z', false],
    ['2027-03-01T00:00:00Z', true],
    ['2027-03-02T07:29:59.999Z', true],
    ['2027-03-02T07:30:00Z', false],
  ])('at %s is %p', (now, expected) => {
    const rule = { filter: 'schedule', start: '2027-03-01', end: '2027-03-02 09:30+02:00' };
    expect(answer(rule, { now: new Date(now) })).toBe(expected);
  });
});

describe('explain', () => {
  const context = {
    user: { id: 42, country: 'US', age: 40 },
    ip: '192.0.2.1',
    now: new Date('2027-01-02'),
  };
  const ramp = { filter: 'ramp', start: '2027-01-01', end: '2027-01-05', seed: 'checkout' };

  it.each([
    [{ filter: 'users', users: [1] }, 'Off because the visitor is not one of the listed users.'],
    [
      { filter: 'percentage', percentage: 84.5, seed: 'checkout' },
      'On because the visitor is inside the 84.5% rollout.',
    ],
    [
      { filter: 'percentage', percentage: 50, by: 'team' },
      'Off because the 50% rollout goes by "team", and the visitor has none.',
    ],
    [ramp, 'Off because the visitor is outside the 25% rollout.'],
    [
      { ...ramp, start: '2027-01-03' },
      'Off because the rollout does not start until 2027-01-03 00:00 UTC.',
    ],
    [
      { filter: 'schedule', end: '2027-01-01 09:30' },
      'Off because the schedule ended at 2027-01-01 09:30 UTC.',
    ],
    [
      { filter: 'attribute', name: 'country', in: ['DE', 'FR'] },
      'Off because the visitor\'s "country" is not "DE" or "FR".',
    ],
    [
      { filter: 'attribute', name: 'age', gte: 18, lt: 30 },
      'Off because the visitor\'s "age" is not less than 30.',
    ],
    [
      { filter: 'not', of: { filter: 'attribute', name: 'plan', in: ['free'] } },
      'On because the visitor\'s "plan" is not set.',
    ],
    [
      { filter: 'ip', in: ['10.0.0.0/8', '192.0.2.0/24'] },
      "On because the visitor's address is in 192.0.2.0/24.",
    ],
  ])('says why for %j', (rule, expected) => expect(reason(rule, context)).toBe(expected));
});

describe('the libraries behind the filters', () => {
  it('load only when a rule needs them', () => {
    const script = `
      const loaded = () => ['re2js', 'semver', 'ipaddr.js', 'commander', 'valibot'].filter((name) => require.resolve(name) in require.cache);
      const { createFeatures } = require('./src');
      const use = (x) => createFeatures({ config: { features: { x } } }) && loaded();
      console.log(JSON.stringify([
        use({ filter: 'attribute', name: 'a', equals: 1 }),
        use({ filter: 'attribute', name: 'a', matches: 'b', semver: '1' }),
        use({ filter: 'ip', in: '::1' }),
      ]));`;
    const output = execFileSync(process.execPath, ['--import', 'tsx', '-e', script], { cwd: ROOT });
    expect(JSON.parse(output)).toEqual([[], ['re2js', 'semver'], ['re2js', 'semver', 'ipaddr.js']]);
  });
});

describe('users, with ignoreCase', () => {
  it.each([
    [true, 'ann.lee@example.org', true],
    [true, 'BOB@example.org', true],
    [true, 'ann@example.org', false],
    [false, 'ann.lee@example.org', false],
  ])('set to %s, answers for %s with %s', (ignoreCase, id, expected) => {
    const users = ['Ann.Lee@example.org', 'bob@example.org'];
    const features = withFlags({ x: { filter: 'users', users, ignoreCase } });
    expect(features.evaluate({ user: { id } }).has('x')).toBe(expected);
  });
});
