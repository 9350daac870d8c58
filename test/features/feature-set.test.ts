import { createFeatures } from 'express-features';
import { codesOf, thrownBy, withFlags } from '../support/flags';

describe('a FeatureSet', () => {
  it('evaluates only what is asked, and looks the user up once, when needed', () => {
    const mine = jest.fn(() => true);
    const lookUp = jest.fn(() => ({ id: 1 }));
    const features = withFlags(
      { a: 'on', b: 'admin', c: 'loggedin', d: 'mine' },
      { filters: { mine } },
    );
    const set = features.evaluate(Object.defineProperty({}, 'user', { get: lookUp }));
    set.has('a');
    expect(lookUp).not.toHaveBeenCalled();
    expect([set.has('b'), set.has('c')]).toEqual([false, true]);
    expect(lookUp).toHaveBeenCalledTimes(1);
    expect(mine).not.toHaveBeenCalled();
  });

  it.each([3, 200])('keeps each of %i answers until it is refreshed', (count) => {
    const names = Array.from({ length: count }, (_, index) => `f${index}`);
    const flags = names.map((name, index) => [
      name,
      index % 3 ? 'admin' : { filter: 'not', of: 'admin' },
    ]);
    const user = { isAdmin: false };
    const set = withFlags(Object.fromEntries(flags)).evaluate({ user });
    const first = set.toJSON();
    expect(first).toEqual(names.filter((_, index) => index % 3 === 0));
    user.isAdmin = true;
    expect([...set]).toEqual(first);
    set.refresh();
    expect([...set]).toEqual(names.filter((_, index) => index % 3 !== 0));
  });

  it('keeps one clock reading', () => {
    const times = [];
    const clock = ({ now }) => times.push(now.getTime()) > 0;
    const set = withFlags({ a: 'clock', b: 'clock' }, { filters: { clock } }).evaluate();
    jest.spyOn(Date, 'now').mockReturnValueOnce(1000).mockReturnValue(2000);
    set.toJSON();
    expect(times).toEqual([1000, 1000]);
  });

  it("treats Object's member names like any others", () => {
    const features = withFlags(JSON.parse('{ "__proto__": "on", "valueOf": "opt-out" }'));
    const set = features.evaluate({ previews: {} });
    expect(
      ['constructor', 'toString', '__proto__', 'valueOf'].filter((name) => set.has(name)),
    ).toEqual(['__proto__', 'valueOf']);
    expect(JSON.stringify(set)).toBe('["__proto__","valueOf"]');
  });

  it('turns a flag off when a getter on the user throws', () => {
    const features = withFlags({ x: { filter: 'not', of: 'admin' } });
    const user = Object.defineProperty({}, 'isAdmin', { get: () => JSON.parse('{') });
    expect(features.evaluate({ user }).has('x')).toBe(false);
    expect(features.problems[0].cause.name).toBe('SyntaxError');
  });

  it('says an unknown flag is off, and reports it once', () => {
    const features = withFlags({ lists: 'on' });
    expect([features.evaluate().has('list'), features.evaluate().has('list')]).toEqual([
      false,
      false,
    ]);
    expect(features.problems).toMatchObject([
      {
        code: 'UNKNOWN_FEATURE',
        flag: 'list',
        message: 'Unknown flag "list". Did you mean "lists"?',
      },
    ]);
    expect(features.evaluate().has(undefined)).toBe(false);
  });

  it('is refused for a user passed in place of a context', () => {
    const features = withFlags({ lists: 'enabled' });
    const refusal = { code: 'INVALID_ARGUMENT', message: expect.stringContaining('as { user }') };
    expect(thrownBy(() => features.evaluate({ id: 1, isAdmin: true }))).toMatchObject(refusal);
    expect(thrownBy(() => features.run({ id: 1 }, () => {}))).toMatchObject(refusal);
    expect(features.evaluate({ user: undefined, tenant: 1 }).has('lists')).toBe(true);
  });

  it('reports a name that is not a string', () => {
    const features = withFlags({ lists: 'enabled' });
    expect(features.evaluate().has(['lists'])).toBe(false);
    expect(features.problems).toMatchObject([
      { message: expect.stringContaining('must be a string') },
    ]);
  });

  it('throws for an unknown flag when strict', () => {
    const set = withFlags({ lists: 'on' }, { strict: true }).evaluate();
    expect(thrownBy(() => set.has('list')).code).toBe('UNKNOWN_FEATURE');
    set.add('extra');
    expect(set.toJSON()).toEqual(['lists', 'extra']);
  });
});

describe('add', () => {
  it('makes a flag for that set alone, and runs its test once, when asked', () => {
    const features = withFlags({});
    const set = features.evaluate();
    const test = jest.fn(() => true);
    set.add('yes', test);
    set.add('no', () => false);
    set.add('plain');
    expect(test).not.toHaveBeenCalled();
    expect([set.has('yes'), ...set]).toEqual([true, 'yes', 'plain']);
    expect(test).toHaveBeenCalledTimes(1);
    expect(features.evaluate().toJSON()).toEqual([]);
  });

  it.each([
    ['added', true, true],
    ['added', false, false],
    ['disabled', true, false],
    ['enabled', false, false],
    ['admin', true, false],
  ])('with the rule %s and a test that gives %p, is %p', (rule, holds, expected) => {
    const set = withFlags({ x: rule }).evaluate();
    set.add('x', () => holds);
    expect(set.has('x')).toBe(expected);
  });

  it('needs both tests when called twice', () => {
    const set = withFlags({}).evaluate();
    set.add('x', () => false);
    set.add('x');
    expect(set.has('x')).toBe(false);
  });

  it.each(['declared', 'undeclared'])('throws for a %s flag that was already read', (name) => {
    const set = withFlags({ declared: 'enabled' }).evaluate();
    set.has(name);
    expect(thrownBy(() => set.add(name)).code).toBe('ALREADY_READ');
  });

  it('is off, and reported once, when the test fails', () => {
    const features = withFlags({});
    const set = features.evaluate();
    set.add('x', async () => true);
    expect([set.has('x'), set.has('x')]).toEqual([false, false]);
    expect(codesOf(features)).toEqual(['CALLBACK_FAILED']);
  });

  it('outlives refresh, which runs the test again', () => {
    const set = withFlags({}).evaluate();
    set.add('x', jest.fn().mockReturnValueOnce(false).mockReturnValue(true));
    expect(set.has('x')).toBe(false);
    set.refresh();
    expect(set.has('x')).toBe(true);
  });

  it('refuses a wrong name, and a test that is not a function', () => {
    const set = withFlags({}).evaluate();
    expect(() => set.add('<b>')).toThrow("must be a flag's name");
    expect(() => set.add('x', false)).toThrow('the test must be a function, not false');
  });
});

describe('explain', () => {
  const staff = { filter: 'usergroup', usergroup: ['staff', 'qa'] };

  it.each([
    ['enabled', 'On because it is enabled for everyone.'],
    [
      { filter: 'on', variants: ['a'] },
      'On, with the variant "a", because it is enabled for everyone.',
    ],
    [staff, 'On because the visitor is in the group "qa".'],
    [{ filter: 'all', of: ['loggedin', 'admin'] }, 'Off because the visitor is not an admin.'],
    [{ filter: 'not', of: 'admin' }, 'On because the visitor is not an admin.'],
    [
      ['admin', 'opt-in'],
      'Off because the visitor is not an admin and the visitor has not chosen to preview it.',
    ],
    [
      { filter: 'on', except: 'loggedin' },
      'Off because an exception applies: the visitor is logged in.',
    ],
    ['added', 'Off because the app did not add it for this request.'],
  ])('tells why for %j', (rule, reason) => {
    const set = withFlags({ x: rule }).evaluate({ user: { groups: ['qa'] } });
    expect(set.explain('x')).toEqual({
      name: 'x',
      enabled: set.has('x'),
      variant: set.variant('x'),
      reason,
      source: 'file',
    });
  });

  it('tells of added and unknown flags', () => {
    const set = withFlags({}).evaluate();
    set.add('x');
    expect(set.explain('x')).toMatchObject({ enabled: true, source: 'request' });
    expect(set.explain('y')).toMatchObject({
      reason: 'Off because there is no such flag.',
      source: 'none',
    });
  });

  it('tells of the answer that was given, without asking a filter again', () => {
    const coin = jest.fn().mockReturnValueOnce(true).mockReturnValue(false);
    const set = withFlags({ x: ['admin', 'coin'] }, { filters: { coin } }).evaluate();
    expect(set.has('x')).toBe(true);
    expect(set.explain('x').reason).toBe('On because the app\'s filter "coin" says yes.');
  });
});

describe('wrong arguments', () => {
  const config = { features: {} };

  it.each([
    [() => createFeatures('features.yml'), 'the options must be an object'],
    [() => createFeatures({}), '"config" must be a path or an object'],
    [() => createFeatures({ config, strcit: true }), 'Did you mean "strict"?'],
    [() => createFeatures({ config, watch: 'no' }), '"watch" must be true or false, not \'no\''],
    [() => createFeatures({ config, filters: { a: true } }), '"a" must be a function'],
    [() => createFeatures({ config }).evaluate('ann'), 'the context must be an object'],
    [() => createFeatures({ config }).evaluate({ now: 5 }), '"now" must be a valid Date'],
    [() => createFeatures({ config }).evaluate(Promise.resolve({})), 'is a promise'],
    [() => createFeatures({ config }).on('error', () => {}), 'unknown event "error"'],
  ])('are named (%#)', (action, message) => {
    expect(thrownBy(action)).toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining(message),
    });
  });
});
