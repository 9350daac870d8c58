import express from 'express';
import { featureContext, featureMiddleware, requireFeature } from 'express-features';
import { expressjwt } from 'express-jwt';
import jwt from 'jsonwebtoken';
import mongoose from 'mongoose';
import { Passport } from 'passport';
import request from 'supertest';
import { ADMIN, appWith, as, cookiesOf, say, sendFlags } from '../support/apps';
import { codesOf, withFlags } from '../support/flags';

const ann = { filter: 'users', users: ['ann'] };
const staff = { filter: 'usergroup', usergroup: 'staff' };
const unless = (rule) => ({ filter: 'enabled', except: rule });
const attribute = (name, operators) => ({ filter: 'attribute', name, ...operators });

/** The flags of a request that `signIn` has handled, and what was reported. */
async function visit(flags, signIn, { options, headers = {}, settings = {} } = {}) {
  const features = withFlags(flags);
  const app = express().use(featureMiddleware(features, options), signIn).get('/', sendFlags);
  for (const [name, value] of Object.entries(settings)) app.set(name, value);
  await request(app).get('/').set(headers);
  const { body } = await request(app).get('/').set(headers);
  return { on: body, codes: codesOf(features), message: features.problems[0]?.message };
}

const signedIn = (user) => (req, _res, next) => next(void (req.user = user));
const having = (fields) => (req, _res, next) => next(void Object.assign(req, fields));
const nobody = (_req, _res, next) => next();

/** Options that say who the user is. */
const mappedTo = (user) => ({ options: { user: () => user } });

describe('a user with no id', () => {
  const flags = {
    only: ann,
    others: unless(ann),
    not: { filter: 'not', of: ann },
    notIn: attribute('$userId', { notIn: ['ann'] }),
    needs: unless({ filter: 'feature', feature: 'only' }),
  };

  it.each([{ username: 'ann' }, { sub: 'ann', email: 'a@b' }, { profile: { userId: 'ann' } }])(
    'such as %j passes no exception, until the user is mapped',
    async (user) => {
      const { on, codes, message } = await visit(flags, signedIn(user));
      expect([on, codes]).toEqual([[], ['NO_USER_ID']]);
      expect(message).not.toContain('ann');
      const mended = await visit(flags, signedIn(user), mappedTo({ ...user, id: 'ann' }));
      expect([mended.on, mended.codes]).toEqual([['only'], []]);
    },
  );

  it('still gets what the rest of a rule decides', async () => {
    const mixed = { any: [ann, 'admin'], all: unless({ filter: 'all', of: [ann, staff] }) };
    const user = { username: 'bob', isAdmin: true };
    expect((await visit(mixed, signedIn(user))).on).toEqual(['any', 'all']);
    const { reason } = withFlags(mixed).evaluate({ user }).explain('any');
    expect(reason).toBe('On because the visitor is an admin.');
  });

  it('closes a negated guard', async () => {
    const app = appWith(withFlags(flags)).get('/', requireFeature('only', { not: true }), say(''));
    await request(app)
      .get('/')
      .set(as({ sub: 'ann' }))
      .expect(404);
  });

  it('stays in a rollout by the visitor id, and is reported', () => {
    const features = withFlags({ half: { filter: 'percentage', percentage: 50 } });
    const answers = (user) =>
      [...'abcdefgh'].map((visitorId) => features.evaluate({ user, visitorId }).has('half'));
    expect(answers({ sub: 'u7' })).toEqual(answers(undefined));
    expect(codesOf(features)).toEqual(['NO_USER_ID']);
  });

  it('is no doubt with id: null', async () => {
    const { on, codes } = await visit(flags, signedIn({ id: null }));
    expect([on, codes]).toEqual([['others', 'not', 'needs'], ['ATTRIBUTE_UNREADABLE']]);
  });
});

describe('a user in a place that is not read', () => {
  const flags = { member: 'loggedin', ann, staff, others: unless(staff) };
  const token = jwt.sign({ sub: 'ann', 'https://example.org/roles': ['staff'] }, 's');
  const headers = { Authorization: `Bearer ${token}` };
  const inLocals = (_req, res, next) =>
    next(void (res.locals.user = { username: 'ann', userRoles: ['staff'] }));

  it.each([
    ['req.auth', expressjwt({ secret: 's', algorithms: ['HS256'] })],
    ['res.locals.user', inLocals],
    ['req.auth', having({ auth: { token: 't', payload: { sub: 'ann', roles: ['staff'] } } })],
    ['req.session', having({ session: { user_id: 'ann', role: 'staff' } })],
  ])(
    'such as %s gets no flag that needs the user, until the user is mapped',
    async (place, signIn) => {
      const { on, codes, message } = await visit(flags, signIn, { headers });
      expect([on, codes, message]).toEqual([
        [],
        ['USER_FIELD_UNREAD'],
        expect.stringContaining(place),
      ]);
      const mended = await visit(flags, signIn, {
        headers,
        ...mappedTo({ id: 'ann', groups: ['staff'] }),
      });
      expect([mended.on, mended.codes]).toEqual([['member', 'ann', 'staff'], []]);
    },
  );

  it.each([{ id: 'ann' }, { email: 'a@b', username: 'ann' }])(
    'has its roles found, when req.user is %j',
    async (user) => {
      const { on, codes } = await visit({ x: unless(staff) }, [signedIn(user), inLocals]);
      expect([on, codes]).toEqual([[], ['USER_FIELD_UNREAD']]);
    },
  );
});

describe('roles in a field that is not read', () => {
  it.each([
    [{ role: 'admin' }, 'admin'],
    [{ userRoles: ['admin'] }, 'admin'],
    [{ is_admin: 1 }, 'admin'],
    [{ is_admin: true, groups: [] }, 'admin'],
    [{ isAdmin: 'true' }, 'admin'],
    [{ isAdmin: () => true }, 'admin'],
    [{ role: 'staff', isAdmin: false }, staff],
    [{ isAdmin: Buffer.from([1]) }, 'admin'],
    [{ Roles: [{ id: 1, name: 'staff' }] }, staff],
    [{ role: { id: 1, name: 'staff' } }, staff],
    [{ role: 'authenticated', app_metadata: { roles: ['staff'] } }, staff],
    [{ 'cognito:groups': ['staff'] }, staff],
    [{ realm_access: { roles: ['staff'] } }, staff],
  ])('such as %j turn the flag off, and are named', async (fields, x) => {
    const signIn = signedIn({ id: 1, ...fields });
    const { on, codes, message } = await visit({ x, y: unless(x) }, signIn);
    expect([on, codes]).toEqual([[], ['USER_FIELD_UNREAD']]);
    expect(message).toMatch(/can't read user\.\S*(role|admin|group)/i);
  });
});

describe('roles in one string', () => {
  it('are reported when one of them is asked for', async () => {
    const { on, codes } = await visit(
      { staff, y: unless(staff) },
      signedIn({ id: 1, roles: 'staff,admin' }),
    );
    expect([on, codes]).toEqual([[], ['USER_FIELD_UNREAD']]);
  });
});

describe('Mongoose documents', () => {
  const { ObjectId } = mongoose.Types;
  const Role = mongoose.model('Role', new mongoose.Schema({ name: String }));
  const roles = [{ type: ObjectId, ref: 'Role' }];
  const Member = mongoose.model('Member', new mongoose.Schema({ roles }));
  const Clerk = mongoose.model('Clerk', new mongoose.Schema({ role: String }));

  it('as roles are a failure, so a member does not pass an exception', async () => {
    const user = new Member({ roles: [new Role({ name: 'staff' })] });
    const { on, codes } = await visit({ x: unless(staff) }, signedIn(user));
    expect([on, codes[0]]).toEqual([[], 'CALLBACK_FAILED']);
  });

  it('as an attribute pass no notIn', async () => {
    const user = { id: 1, team: new Role({ name: 'red' }) };
    const { on, codes } = await visit({ x: attribute('team', { notIn: ['red'] }) }, signedIn(user));
    expect([on, codes]).toEqual([[], ['ATTRIBUTE_UNREADABLE']]);
  });

  it('work as users, with ObjectIds as ids and roles', async () => {
    const user = new Member({ roles: [new ObjectId()] });
    const flags = {
      id: { filter: 'users', users: user.id },
      role: { filter: 'usergroup', usergroup: String(user.roles[0]) },
    };
    expect(await visit(flags, signedIn(user))).toEqual({ on: ['id', 'role'], codes: [] });
  });

  it('with a role that is not read pass no exception', async () => {
    const { on, codes } = await visit({ x: unless(staff) }, signedIn(new Clerk({ role: 'staff' })));
    expect([on, codes]).toEqual([[], ['USER_FIELD_UNREAD']]);
  });
});

describe('a correct app', () => {
  const flags = {
    member: 'loggedin',
    lists: 'admin',
    staff,
    ann,
    age: attribute('age', { gt: 1 }),
  };

  it.each([
    ['has users with no groups', signedIn({ id: 1, name: 'Ann', email: 'a@b', age: '' })],
    ['has users with empty roles', signedIn({ id: 1, role: null, userRoles: [], is_admin: false })],
    ['has a job title beside groups', signedIn({ id: 1, role: 'Cook', groups: [] })],
    ['has only anonymous visitors', nobody],
    [
      'has a guest in res.locals',
      (_req, res, next) => next(void (res.locals.user = { name: 'Guest' })),
    ],
    [
      "has Passport, and shows someone's profile",
      [new Passport().initialize(), (_req, res, next) => next(void (res.locals.user = { id: 2 }))],
    ],
    ['has an empty req.auth', (req, _res, next) => next(void (req.auth = { userId: null }))],
  ])('hears nothing when it %s', async (_how, signIn) => {
    expect((await visit(flags, signIn)).codes).toEqual([]);
  });

  it('hears nothing when res.locals.user is someone on the page', async () => {
    const features = withFlags(flags);
    const app = appWith(features).get('/', (req, res) => {
      res.locals.user = { id: 2 };
      sendFlags(req, res);
    });
    await request(app).get('/').set(as(ADMIN));
    await request(app).get('/');
    expect(features.problems).toEqual([]);
  });
});

describe('attributes', () => {
  it.each([[undefined], [''], [[]]])(
    'that a route loads in place of %p are seen',
    async (empty) => {
      const features = withFlags({
        de: attribute('country', { equals: 'DE' }),
        open: attribute('site', { notIn: ['AA'] }),
      });
      const attributes = (_req, res) => ({ country: 'DE', site: res.locals.site ?? empty });
      const app = appWith(features, { attributes }).get('/', (req, res) => {
        req.features.has('de');
        res.locals.site = 'AA';
        sendFlags(req, res);
      });
      await request(app).get('/').expect(['de']);
    },
  );

  it('are read through a Map', () => {
    const features = withFlags({ x: attribute('settings.size', { equals: 'L' }) });
    const user = { settings: new Map([['size', 'L']]) };
    expect(features.evaluate({ user }).has('x')).toBe(true);
  });

  it.each([
    [{ before: '2020-01-01' }, 1_800_000_001, 'seconds * 1000'],
    [{ after: '2030-01-01' }, 1.7e15, 'milliseconds'],
    [{ equals: true }, () => true, 'a method'],
    [{ equals: 'DE' }, Promise.resolve('DE'), 'a promise'],
    [{ semver: '>=17' }, 17.4, '17.4.0'],
    [{ gt: 1 }, new Date(), 'a number'],
    [{ in: ['a'] }, [{ id: 'a' }], 'value.id'],
  ])('of a type that %j cannot read leave the flag in doubt', (operators, a, fix) => {
    const rule = attribute('a', operators);
    const features = withFlags({ x: rule, y: unless(rule) });
    expect([...features.evaluate({ attributes: { a } })]).toEqual([]);
    expect(features.problems).toMatchObject([
      { code: 'ATTRIBUTE_UNREADABLE', message: expect.stringContaining(fix) },
    ]);
  });

  it.each([
    [new Headers({ c: 'DE' }), []],
    [new URLSearchParams('c=DE'), []],
    [Promise.resolve({ c: 'DE' }), ['ATTRIBUTE_UNREADABLE']],
    [[{ c: 'DE' }], ['ATTRIBUTE_UNREADABLE']],
  ])('inside %p pass no notIn', (a, codes) => {
    const features = withFlags({ x: attribute('a.c', { notIn: ['DE'] }) });
    expect([features.evaluate({ attributes: { a } }).has('x'), codesOf(features)]).toEqual([
      false,
      codes,
    ]);
  });

  it('that a rollout goes by are reported when they are objects', () => {
    const x = { filter: 'percentage', percentage: 100, by: 'company' };
    const features = withFlags({ x, y: unless(x) });
    expect([...features.evaluate({ attributes: { company: { id: 1 } } })]).toEqual([]);
    expect(codesOf(features)).toEqual(['ATTRIBUTE_UNREADABLE']);
  });

  it('with odd text do not match, and are reported', () => {
    const features = withFlags({ y: unless(attribute('a', { semver: '>=17' })) });
    expect(features.evaluate({ attributes: { a: '17.4' } }).has('y')).toBe(true);
    expect(codesOf(features)).toEqual(['ATTRIBUTE_UNREADABLE']);
  });

  it('may be a date of birth early in 1970', () => {
    const features = withFlags({ x: attribute('a', { before: '2000-01-01' }) });
    expect(features.evaluate({ attributes: { a: Date.UTC(1970, 1, 1) } }).has('x')).toBe(true);
  });
});

describe("the visitor's address", () => {
  const range = (...ranges) => ({ filter: 'ip', in: ranges });
  const office = range('203.0.113.0/24', '2001:db8::/32');
  const flags = { inside: range('127.0.0.0/8', '::1'), office, away: unless(office) };
  const from = (address) => ({ 'X-Forwarded-For': address });

  it.each(['203.0.113.9:51234', '[2001:db8::1]:51234', '[2001:db8::1]', '2001:db8::1:80'])(
    'matches as %s',
    async (address) => {
      const given = { headers: from(address), settings: { 'trust proxy': 1 } };
      expect(await visit(flags, nobody, given)).toEqual({ on: ['office'], codes: [] });
    },
  );

  it.each([false, '10.0.0.0/8'])(
    'is in doubt behind a proxy with trust proxy %p',
    async (trust) => {
      const given = { headers: from('203.0.113.9'), settings: { 'trust proxy': trust } };
      expect(await visit(flags, nobody, given)).toEqual({
        on: [],
        codes: ['PROXY_NOT_TRUSTED'],
        message: expect.stringContaining("app.set('trust proxy', 1)"),
      });
    },
  );

  it("is in doubt if too small a number of proxies leaves an inner one's", async () => {
    const own = { ...flags, network: range('10.0.0.0/8') };
    const given = (headers) => ({ headers: from(headers), settings: { 'trust proxy': 1 } });
    expect(await visit(own, nobody, given('198.51.100.1, 10.0.0.5'))).toMatchObject({
      on: [],
      codes: ['PROXY_NOT_TRUSTED'],
    });
    expect((await visit(own, nobody, given('10.0.0.5'))).on).toEqual(['away', 'network']);
  });

  it('is that of the socket with no proxy', async () => {
    expect(await visit(flags, nobody)).toEqual({ on: ['inside', 'away'], codes: [] });
  });
});

describe('the visitor cookie', () => {
  const flags = { half: { filter: 'percentage', percentage: 50 } };

  it.each([
    ['post', { 'Sec-Fetch-Site': 'cross-site' }, 'lax', 0],
    ['post', { Origin: 'https://bank.example' }, 'lax', 0],
    ['get', { 'Sec-Fetch-Site': 'cross-site', 'Sec-Fetch-Dest': 'iframe' }, 'lax', 0],
    ['get', { 'Sec-Fetch-Site': 'cross-site' }, 'strict', 0],
    ['get', { 'Sec-Fetch-Site': 'cross-site', 'Sec-Fetch-Dest': 'document' }, 'lax', 1],
    ['post', { 'Sec-Fetch-Site': 'same-site' }, 'lax', 1],
    ['post', { 'Sec-Fetch-Site': 'cross-site' }, 'none', 1],
  ])('is left alone if it may be held back: %s %j %s', async (method, headers, sameSite, count) => {
    const app = appWith(withFlags(flags), { cookie: { sameSite, secure: true } }).use(sendFlags);
    expect(cookiesOf(await request(app)[method]('/').set(headers))).toHaveLength(count);
  });

  it.each([
    [{ sameSite: 'None', secure: false }, 'secure: true'],
    [{ sameSite: 'none' }, 'secure: true'],
    [{ partitioned: true }, 'secure: true'],
    [{ maxAge: 600 }, '600 * 1000'],
    [{ domain: 'example.org' }, '"domain"'],
  ])('is reported when browsers would drop it: %j', async (cookie, fix) => {
    const { codes, message } = await visit(flags, nobody, {
      options: { cookie },
      headers: { Host: 'shop.example' },
    });
    expect([codes, message]).toEqual([['COOKIE_DROPPED'], expect.stringContaining(fix)]);
  });

  it('is not reported when they would keep it', async () => {
    const cookie = { sameSite: 'none', secure: true, domain: '.Example.org' };
    const given = { options: { cookie }, headers: { Host: 'www.example.org' } };
    expect((await visit(flags, nobody, given)).codes).toEqual([]);
  });
});

describe('inside featureContext', () => {
  async function answerOf(ask) {
    const features = withFlags({ lists: 'admin' });
    const app = appWith(features).use(featureContext(), (_req, res) =>
      res.json(ask(features).has('lists')),
    );
    return [(await request(app).get('/').set(as(ADMIN))).body, codesOf(features)];
  }

  it("current() has the request's answers", async () => {
    expect(await answerOf((features) => features.current())).toEqual([true, []]);
  });

  it('evaluate() knows nobody, and is reported unless it is given a context', async () => {
    expect(await answerOf((features) => features.evaluate())).toEqual([false, ['NO_CONTEXT']]);
    expect(await answerOf((features) => features.evaluate({}))).toEqual([false, []]);
  });
});
