import { memoryStore } from 'express-features';
import { fromText, problemsOf, withFlags } from '../support/flags';

const setVariables = (variables) =>
  jest.replaceProperty(process, 'env', { ...process.env, ...variables });
const flag = (rule, more = '') => `features:\n  x: ${rule}\n${more}`;
const isOn = (text, context, options) => fromText(text, options).evaluate(context).has('x');

afterEach(() => jest.restoreAllMocks());

describe('an environment variable', () => {
  it.each([
    ['1', true],
    [' True\r', true],
    ['"enabled"', true],
    ['loggedin', true],
    ['0', false],
    ['admin', false],
    ['', false],
    ['  ', false],
    [undefined, false],
  ])('stands for a rule when it is %j', (A, expected) => {
    setVariables({ A });
    expect(isOn(flag('{ env: A, default: disabled, title: X }'), { user: {} })).toBe(expected);
  });

  it.each([
    flag('{ filter: { env: A } }'),
    flag('[off, { env: A }]'),
    flag('{ filter: all, of: { env: A } }'),
    flag('{ filter: not, of: { filter: not, of: { env: A } } }'),
    flag('{ filter: on, except: { filter: not, of: { env: A } } }'),
    flag('{ env: UNSET, default: { env: A } }'),
    flag('{ filter: segment, segment: s }', 'segments: { s: { env: A } }'),
    flag('off', 'environments: { test: { x: { env: A } } }'),
    flag('{ filter: feature, feature: segments }', '  segments: { env: A }'),
  ])('is read in %j', (text) => {
    const answers = ['on', 'off'].map((A) => {
      setVariables({ A });
      return isOn(text, {}, { environment: 'test' });
    });
    expect(answers).toEqual([true, false]);
  });

  it('stands for a parameter, in an object too', () => {
    setVariables({ SHARE: '100%', ID: '007', NAME: 'Smith, Ann' });
    const features = withFlags({
      a: { filter: 'percentage', percentage: { env: 'SHARE', default: 0 } },
      b: { filter: 'users', users: { env: 'ID' } },
      c: { filter: 'attribute', name: 'name', equals: { env: 'NAME' } },
      d: { filter: 'users', users: { env: 'toString', default: [] } },
    });
    const user = { id: '007', name: 'Smith, Ann' };
    expect(features.evaluate({ user }).toJSON()).toEqual(['a', 'b', 'c']);
  });

  it.each(['AA,BB', ' AA , BB, ', '[AA, BB]', '["AA","BB"]', '"AA,BB"', 'AA\nBB\n'])(
    'is split into a list from %j',
    (SITES) => {
      setVariables({ SITES });
      const text = flag('{ filter: attribute, name: site, in: { env: SITES } }');
      const sites = ['AA', 'BB', 'AA,BB', ''].filter((site) =>
        isOn(text, { attributes: { site } }),
      );
      expect(sites).toEqual(['AA', 'BB']);
    },
  );

  it.each([
    ['{ env: A }', undefined, /^2:13 The environment variable A is not set/],
    ['{ env: A }', 'admn', /"admn" \(from the environment variable A\).*"admin"/],
    ['{ filter: percentage, percentage: { env: A } }', '101', /variable A.*from 0 to 100/],
    ['{ filter: users, users: { env: A } }', '1;2', /one value or several/],
    ['{ filter: feature, feature: { env: A } }', 'x', /A cycle/],
    ['{ filter: schedule, start: 2027-01-01, end: { env: A } }', '2020-01-01', /not after/],
    ['{ env: A, default: admn }', 'on', /Unknown filter "admn"/],
    ['{ env: A, default: { filter: segment, segment: s } }', 'on', /Unknown segment "s"/],
    ['{ env: A, defualt: on }', 'on', /Did you mean "default"/],
    ['{ env: $A }', 'on', /name alone/],
    ['{ filter: on, title: { env: A } }', 'on', /"env" can stand for a rule/],
    ['{ filter: users, users: [{ env: A }] }', '1', /a whole parameter/],
  ])('is a load error in %s when it is %j', (rule, A, expected) => {
    setVariables({ A });
    expect(problemsOf(flag(rule))).toEqual([expect.stringMatching(expected)]);
  });

  it('is needed only by the rules in force', () => {
    setVariables({ WRONG: 'admn' });
    const text = flag(
      '{ env: BASE, except: { env: EXCEPT } }',
      `environments:
        test: { x: { filter: on, except: null } }
        qa: { x: on }
        staging: { x: { env: WRONG } }
        production: { x: { filter: ip, in: { env: LIVE }, except: null } }`,
    );
    const missingIn = (environment) =>
      problemsOf(text, { environment }).map((problem) => /variable (\w+)/.exec(problem)[1]);
    expect(isOn(text, {}, { environment: 'test' })).toBe(true);
    expect(['development', 'qa', 'production'].map(missingIn)).toEqual([
      ['BASE', 'EXCEPT'],
      ['EXCEPT'],
      ['LIVE'],
    ]);
  });

  it("has its default checked in another environment's entry", () => {
    const text = flag('on', 'environments: { qa: { x: { env: A, default: admn } } }');
    expect(problemsOf(text)).toEqual([expect.stringContaining('Unknown filter "admn"')]);
  });

  it('makes a repeated flag a different one', () => {
    expect(problemsOf(flag('off', '  x: { env: A, default: off }'))).toEqual([
      expect.stringContaining('with different rules'),
    ]);
  });

  it("is not read from a custom filter's parameters", () => {
    const stage = jest.fn(() => true);
    isOn(flag('{ filter: stage, env: A, default: { env: B } }'), {}, { filters: { stage } });
    expect(stage.mock.calls[0][1]).toEqual({ env: 'A', default: { env: 'B' } });
  });

  it.each([
    { env: 'SECRET' },
    { filter: { env: 'SECRET' } },
    { filter: 'users', users: { env: 'SECRET', default: [] } },
    { except: ['admin', { env: 'SECRET' }] },
  ])('is refused in the override %j', async (rule) => {
    setVariables({ SECRET: 'hunter2' });
    const features = withFlags({ x: { env: 'UNSET', default: 'on' } }, { store: memoryStore() });
    const error = await features.set('x', rule).catch((thrown) => thrown);
    expect(error.message).toContain('"env" is not allowed in an override');
    expect(error.message).not.toContain('hunter2');
    await features.set('x', '0');
    expect(features.evaluate().has('x')).toBe(false);
  });
});
