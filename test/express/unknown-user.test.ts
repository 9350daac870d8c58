import express from 'express';
import { addFeatureHelpers, featureMiddleware, requireFeature } from 'express-features';
import nunjucks from 'nunjucks';
import request from 'supertest';
import { say, sendFlags } from '../support/apps';
import { codesOf, withFlags } from '../support/flags';

const contractors = { filter: 'usergroup', usergroup: 'contractors' };
const unless = (rule) => ({ filter: 'enabled', except: rule });
const FLAGS = {
  all: 'enabled',
  open: unless(contractors),
  others: { filter: 'not', of: contractors },
  needs: { filter: 'not', of: { filter: 'feature', feature: 'open' } },
};

function site(signIn, { flags = FLAGS, options, filters } = {}) {
  const features = withFlags(flags, { filters });
  const app = express()
    .use(featureMiddleware(features, options), (req, res, next) => next(void signIn(req, res)))
    .get('/', sendFlags)
    .get('/why', (req, res) => res.send(req.features.explain('open').reason))
    .get('/guarded', requireFeature('open', { not: true }), say('open'));
  return { features, get: (path = '/') => request(app).get(path) };
}

const ann = { sub: 'ann', roles: ['contractors'] };
const inAuth = (req) => (req.auth = ann);
const asUser = (fields) => (req) => (req.user = { id: 1, ...fields });

describe('a user or roles that can be seen but not read', () => {
  it.each([
    ['user.role', asUser({ role: 'contractors' })],
    ['user.role', asUser({ role: 'staff' })],
    ['user.role', asUser({ role: 'contractors', groups: [] })],
    ['user.userRoles', asUser({ userRoles: ['contractors'], groups: null })],
    ['one string', asUser({ roles: 'staff contractors' })],
    ['req.auth', inAuth],
    ['req.auth()', (req) => (req.auth = () => ({ userId: 'ann' }))],
    ['req.auth', (req) => (req.auth = { role: 'contractors' })],
    ['res.locals.user', (_req, res) => (res.locals.user = ann)],
    ['req.session', (req) => (req.session = { username: 'ann' })],
    ['req.session.role', (req) => (req.session = { userId: 1, role: 'contractors' })],
  ])('in %s turn no flag on, and the reason has the fix', async (place, signIn) => {
    const { features, get } = site(signIn);
    await get().expect(['all']);
    await get('/guarded').expect(404);
    const { text } = await get('/why');
    expect(text).toContain(place);
    expect(text).toContain('"user" option');
    expect(features.problems).toHaveLength(1);
  });

  it('are found every time', () => {
    const features = withFlags(FLAGS);
    const answers = Array.from({ length: 6000 }, () =>
      features.evaluate({ user: { id: 1, role: 'contractors' } }).has('open'),
    );
    expect(answers).not.toContain(true);
  });

  it("are found on a model's base class", () => {
    class Person {
      get role() {
        return 'contractors';
      }
    }
    const user = new (class extends Person {})();
    expect([...withFlags(FLAGS).evaluate({ user })]).toEqual(['all']);
  });

  it.each([
    'loggedin',
    'admin',
    { filter: 'users', users: ['ann'] },
    { filter: 'attribute', name: 'plan', equals: 'free' },
    { filter: 'percentage', percentage: 50, by: 'user' },
    'own',
  ])('fail the exception %j', async (rule) => {
    const filters = { own: ({ user }) => !!user };
    const flags = { x: unless(rule) };
    await site(inAuth, { flags, filters }).get().expect([]);
    await site(() => {}, { flags, filters })
      .get()
      .expect(['x']);
  });

  it('leave alone what does not need the user', async () => {
    const flags = {
      country: { filter: 'attribute', name: 'country', equals: 'DE' },
      either: [contractors, 'own'],
      share: { filter: 'percentage', percentage: 99.999 },
    };
    const { features, get } = site(inAuth, {
      flags,
      filters: { own: () => true },
      options: { attributes: () => ({ country: 'DE' }), visitorId: () => 'v' },
    });
    const heard = [];
    features.on('evaluation', ({ context }) => heard.push(context.user ?? context.visitorId));
    await get().expect(Object.keys(flags));
    expect([heard, codesOf(features)]).toEqual([['v', 'v', 'v'], ['USER_FIELD_UNREAD']]);
  });

  it('fail under the user option only if what it returns names the group', async () => {
    const mapped = (user) => site(inAuth, { options: { user: () => user } }).get();
    await mapped({ id: 1, role: 'contractors' }).expect(['all']);
    await mapped({ id: 1, role: 'staff' }).expect(['all', 'open', 'others']);
    await mapped({ id: 'ann' }).expect(['all', 'open', 'others']);
    await mapped(undefined).expect(['all', 'open', 'others']);
  });
});

describe('an ordinary app keeps its flags', () => {
  it.each([
    ['a user with no roles', asUser({ name: 'Ann' })],
    ['empty roles', asUser({ role: null, userRoles: [] })],
    ['fields that only sound like roles', asUser({ age_group: '30s', job_role: 'Cook' })],
    ['a job title beside groups', asUser({ role: 'Cook', groups: ['staff'] })],
    ["someone else's profile", (req, res) => (asUser({})(req), (res.locals.user = ann))],
    ['a profile shown to a guest', (req, res) => ((req.user = null), (res.locals.user = ann))],
  ])('with %s', async (_what, signIn) => {
    const { features, get } = site(signIn);
    await get().expect(['all', 'open', 'others']);
    expect(features.problems).toEqual([]);
  });
});

describe('where nobody is known', () => {
  const variants = [{ name: 'a' }, { name: 'b' }];
  const flags = { ...FLAGS, split: { filter: 'enabled', variants } };

  it('a personal flag is off, and there is no variant', () => {
    const features = withFlags(flags);
    const set = features.current();
    expect([[...set], set.variant('split')]).toEqual([['all', 'split'], undefined]);
    expect(set.explain('open').reason).toMatch(/nobody is known.*features\.run\(\)/);
    features.current().toJSON();
    expect(codesOf(features)).toEqual(Array(4).fill('NO_CONTEXT'));
  });

  it('a gate is closed', () => {
    const features = withFlags(flags);
    const send = features.gate('open', () => 'sent', { otherwise: 'skip' });
    expect([send(), features.run({}, send)]).toEqual([undefined, 'sent']);
  });

  it('a template has only the flags that are the same for everyone', () => {
    const env = addFeatureHelpers(new nunjucks.Environment(), withFlags(flags));
    const page =
      "{{ featureEnabled('all') }} {{ featureEnabled('others') }} {{ 'open' in features }}";
    expect(env.renderString(page)).toBe('true false false');
  });
});
