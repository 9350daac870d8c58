import { fromText, open, problemsOf } from '../support/flags';

const text = `
features:
  debug: enabled
  staff: { filter: usergroup, usergroup: staff, except: admin, variants: [a] }
environments:
  staging:
  qa:
    staff: { except: null }
  Production:
    debug: disabled
    staff: loggedin
`;

describe('environments', () => {
  const admin = { user: { groups: ['staff', 'admin'] } };

  it('replace the filter and its parameters, and keep the other fields', () => {
    const features = fromText(text, { environment: 'production' });
    expect(features.evaluate({ user: {} }).toJSON()).toEqual(['staff']);
    expect(features.evaluate({ user: {} }).variant('staff')).toBe('a');
    expect(features.evaluate(admin).toJSON()).toEqual([]);
    expect(features.evaluate().explain('debug').source).toBe('environment');
  });

  it('clear a field with null, and keep the rule when they give none', () => {
    const features = fromText(text, { environment: 'qa' });
    expect(features.evaluate(admin).has('staff')).toBe(true);
    expect(features.evaluate({ user: {} }).has('staff')).toBe(false);
  });

  it.each(['staging', 'development', 'test'])('leave the flags alone in %s', (environment) => {
    expect(fromText(text, { environment }).evaluate().toJSON()).toEqual(['debug']);
  });

  it.each([
    ['staging', true],
    ['production ', false],
    ['', false],
    [undefined, false],
  ])('follow NODE_ENV=%p, and default to production', (NODE_ENV, debug) => {
    jest.replaceProperty(process, 'env', { ...process.env, NODE_ENV });
    expect(fromText(text).evaluate().has('debug')).toBe(debug);
  });

  it('refuse a name that the file does not list, if it lists any', () => {
    expect(problemsOf(text, { environment: 'stagin' })).toEqual([
      '6:3 The environment "stagin" is not listed. Did you mean "staging"?',
    ]);
    expect(fromText('features: { x: on }', { environment: 'any' }).evaluate().has('x')).toBe(true);
  });

  it('are all checked, whichever is in use', () => {
    expect(problemsOf(`${text}  other:\n    debog: on\n    debug: admn\n`)).toEqual([
      '13:5 Unknown flag "debog" in environment "other". Did you mean "debug"?',
      '14:12 Unknown filter "admn" in flag "debug" of environment "other". Did you mean "admin"?',
    ]);
  });

  it.each(['prod', 'producton'])('warn that %s does not apply in production', async (name) => {
    const features = fromText(text.replace('Production', name), { environment: 'production' });
    await null;
    expect(features.problems[0].message).toContain(`"${name}" does not apply`);
  });

  it("refuse a misspelt heading, but not the app's own key of that name", () => {
    expect(problemsOf(text.replace('environments', 'enviroments'))).toEqual([
      '5:1 "enviroments" sets flags, but is not read. Did you mean "environments"?',
    ]);
    const own = 'features: { x: on }\nenvironment: { production: { port: 80 } }';
    expect(fromText(own).evaluate().has('x')).toBe(true);
  });

  it('are noticed in the wrong place in an object too', () => {
    const loop = {};
    loop.loop = loop;
    const config = { features: { x: 'on' }, production: { x: 'disabled' }, staging: loop };
    expect(open({ config, environment: 'production' }).evaluate().has('x')).toBe(false);
    expect(problemsOf({ features: { x: 'on' }, enviroments: { test: { x: 'off' } } })).toEqual([
      expect.stringContaining('Did you mean "environments"?'),
    ]);
  });
});
