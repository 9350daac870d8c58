import { createFeatures } from 'express-features';
import { codesOf, fromText, withFlags } from '../support/flags';

const staff = { filter: 'usergroup', usergroup: 'staff' };
const debug = { filter: 'queryparam', name: 'debug', value: true };

describe('the filters', () => {
  it.each([
    ['loggedin', { user: { id: 0 } }, true],
    ['loggedin', { user: 'ann' }, true],
    ['loggedin', { user: null }, false],
    ['loggedin', { user: false }, false],
    ['admin', { user: { isAdmin: true } }, true],
    ['admin', { user: { admin: 1 } }, true],
    ['admin', { user: { roles: ['/usergroup/admin'] } }, true],
    ['admin', { user: { isAdmin: 'false' } }, false],
    ['admin', { user: { isAdmin: () => false, roles: [] } }, false],
    ['admin', { user: { roles: 'not-admin' } }, false],
    ['admin', {}, false],
    [staff, { user: { groups: ['staff'] } }, true],
    [staff, { user: { usergroups: new Set(['/usergroup/staff']) } }, true],
    [staff, { user: { groups: [], roles: 'staff' } }, true],
    [staff, { user: { groups: ['Staff', null] } }, false],
    [staff, {}, false],
    [{ ...staff, usergroup: ['a', '/usergroup/b', 3] }, { user: { groups: ['b'] } }, true],
    [{ ...staff, usergroup: ['3'] }, { user: { groups: [3] } }, true],
    [debug, { query: { debug: 'true' } }, true],
    [debug, { query: { debug: ['no', 'true'] } }, true],
    [debug, { query: new URLSearchParams('debug=a&debug=b&debug=true') }, true],
    [debug, { query: { debug: '1' } }, false],
    [{ filter: 'queryparam', name: 'debug' }, { query: { debug: '' } }, true],
    [{ filter: 'queryparam', name: 'constructor' }, { query: {} }, false],
    ['opt-in', { previews: { x: true } }, true],
    ['opt-in', { previews: { y: true } }, false],
    ['opt-out', {}, true],
    ['opt-out', { previews: { x: false } }, false],
    ['admin', { previews: { x: true } }, false],
    ['added', {}, false],
    [['admin', staff], { user: { groups: ['staff'] } }, true],
    [{ filter: 'any', of: ['admin', staff] }, { user: {} }, false],
    [{ filter: 'all', of: ['admin', staff] }, { user: { groups: ['staff'] } }, false],
    [{ filter: 'all', of: ['admin', staff] }, { user: { groups: ['staff', 'admin'] } }, true],
    [{ filter: 'not', of: 'admin' }, {}, true],
    [{ filter: 'not', of: ['admin', staff] }, { user: { groups: ['staff'] } }, false],
    [{ filter: 'loggedin', except: staff }, { user: {} }, true],
    [{ filter: 'loggedin', except: staff }, { user: { groups: ['staff'] } }, false],
  ])('answer %j for %j with %p', (rule, context, expected) => {
    const features = withFlags({ x: rule });
    expect(features.evaluate(context).has('x')).toBe(expected);
    expect(features.problems).toEqual([]);
  });
});

describe('groups that are not names', () => {
  it.each([[[{ name: 'staff' }]], [Promise.resolve([])], [() => []]])(
    'close an exception (%#)',
    (groups) => {
      const features = withFlags({ x: { filter: 'enabled', except: staff } });
      expect(features.evaluate({ user: { groups } }).has('x')).toBe(false);
      expect(features.problems[0].message).toContain('not a list of names');
    },
  );

  it('do no harm when another list has the group', () => {
    const set = withFlags({ x: staff }).evaluate({ user: { groups: [{}], roles: ['staff'] } });
    expect(set.has('x')).toBe(true);
  });
});

describe("an app's own filter", () => {
  it('gets the context and its parameters, and no flag fields', () => {
    const plan = jest.fn((context, params) => context.user?.plan === params.planName);
    const features = fromText(
      'features:\n  x: { filter: Has_Plan, planName: gold, ids: [007, 2], title: X }',
      { filters: { hasPlan: plan } },
    );
    const context = { user: { plan: 'gold' }, ip: '::1', now: new Date(5), attributes: { a: 1 } };
    expect(features.evaluate(context).has('x')).toBe(true);
    expect(plan.mock.calls[0][0]).toMatchObject(context);
    expect(plan.mock.calls[0][1]).toEqual({ planName: 'gold', ids: ['007', 2] });
    expect(features.evaluate().has('x')).toBe(false);
  });

  it('may replace a built-in one, but not those that the format leans on', () => {
    const features = withFlags(
      { x: 'admin' },
      { filters: { admin: ({ user }) => user.level > 8 } },
    );
    expect(features.evaluate({ user: { level: 9 } }).has('x')).toBe(true);
    expect(() =>
      createFeatures({ config: { features: {} }, filters: { Off: () => true } }),
    ).toThrow('"Off" already means "disabled"');
  });

  describe.each([
    ['throws', () => JSON.parse('{'), /threw: .*JSON/],
    ['returns a promise', async () => true, /returned a promise/],
    ['returns a rejection', () => Promise.reject(new Error('late')), /returned a promise/],
    ['returns text', () => 'false', /type string, not a boolean/],
  ])('that %s', (_how, broken, message) => {
    it.each([
      ['broken'],
      [{ filter: 'not', of: 'broken' }],
      [{ filter: 'enabled', except: 'broken' }],
      [{ filter: 'not', of: { filter: 'all', of: ['enabled', 'broken'] } }],
    ])('turns %j off, and is reported', (rule) => {
      const features = withFlags({ x: rule, y: ['enabled', 'broken'] }, { filters: { broken } });
      const set = features.evaluate();
      expect(set.toJSON()).toEqual(['y']);
      expect(set.explain('x').reason).toMatch(message);
      expect(codesOf(features)).toEqual(['CALLBACK_FAILED']);
      expect(features.problems[0]).toMatchObject({
        flag: 'x',
        message: expect.stringMatching(message),
      });
    });
  });
});
