import { writeFileSync } from 'node:fs';
import { memoryStore, requireFeature } from 'express-features';
import request from 'supertest';
import { appWith, say } from '../support/apps';
import { codesOf, eventually, open, tempFile, withFlags } from '../support/flags';
import { becomes, FLAGS, openOn } from '../support/stores';

const needs = (feature, variant) => ({ filter: 'feature', feature, ...(variant && { variant }) });
const admin = { user: { isAdmin: true } };

describe('an override', () => {
  it("replaces the filter and its parameters, and keeps the file's other fields", async () => {
    const features = await openOn(memoryStore(), {
      x: { filter: 'users', users: [1], except: 'admin', variants: ['a'] },
    });
    await features.set('x', 'enabled');
    expect([features.evaluate().variant('x'), features.evaluate(admin).has('x')]).toEqual([
      'a',
      false,
    ]);
    await features.set('x', { filter: 'enabled', except: null });
    expect(features.evaluate(admin).has('x')).toBe(true);
    await features.set('x', { variants: ['b'] });
    expect([
      features.evaluate().has('x'),
      features.evaluate({ user: { id: 1 } }).variant('x'),
    ]).toEqual([true, 'b']);
  });

  it('reaches the flags that depend on it, and their cache headers', async () => {
    const features = await openOn(memoryStore(), { child: needs('base'), base: 'enabled' });
    const app = appWith(features).get('/', (req, res) => res.json(req.features.has('child')));
    expect((await request(app).get('/')).headers['cache-control']).toBeUndefined();
    await features.set('base', 'admin');
    await request(app).get('/').expect('Cache-Control', 'private').expect('false');
  });

  it('emits a change, recompiles that flag alone, and leaves sets in use as they were', async () => {
    const features = await openOn(memoryStore());
    await features.set('beta', 'loggedin');
    const changed = jest.fn();
    features.on('change', changed);
    const [earlier, { flags }] = [features.evaluate(), features.snapshot];
    await features.set('lists', 'disabled');
    expect([earlier.has('lists'), changed.mock.calls]).toEqual([true, [[{ names: ['lists'] }]]]);
    const recompiled = [...features.snapshot.flags].filter(
      ([name, flag]) => flags.get(name) !== flag,
    );
    expect(recompiled.map(([name]) => name)).toEqual(['lists']);
  });

  it('is not altered through the objects that went in or came out', async () => {
    const store = memoryStore();
    const rule = { filter: 'users', users: ['1'] };
    const change = await (await openOn(store)).set('search', rule);
    rule.users.push('2');
    change.after.users.push('2');
    expect((await openOn(store)).evaluate({ user: { id: 2 } }).has('search')).toBe(false);
  });

  it('outlasts a reload of the file', async () => {
    const file = tempFile('features: { lists: on }');
    const features = open({ config: file, store: memoryStore() });
    await features.set('lists', 'disabled');
    writeFileSync(file, 'features: { lists: on, added: on }');
    await eventually(() => expect(features.evaluate().toJSON()).toEqual(['added']));
  });
});

describe('a write', () => {
  const flags = {
    ...FLAGS,
    vault: { filter: 'off', locked: true },
    split: { filter: 'on', variants: ['a'] },
    child: needs('split', 'a'),
  };

  it.each([
    ['list', 'on', 'UNKNOWN_FEATURE', 'Did you mean "lists"?'],
    ['vault', 'on', 'FEATURE_LOCKED', 'only the config file'],
    ['lists', 'admn', 'CONFIG_INVALID', 'Did you mean "admin"?'],
    ['lists', null, 'CONFIG_INVALID', 'No rule'],
    ['lists', {}, 'CONFIG_INVALID', 'No rule'],
    ['lists', { filter: 'users', users: [2 ** 64] }, 'CONFIG_INVALID', 'lost digits'],
    ['lists', { variants: [{ name: 'a', value: NaN }] }, 'CONFIG_INVALID', "can't keep"],
    ['lists', { filter: 'on', locked: true }, 'CONFIG_INVALID', 'Only the file'],
    ['lists', needs('nothing'), 'CONFIG_INVALID', 'Unknown flag "nothing"'],
    ['split', needs('child'), 'CONFIG_INVALID', 'A cycle'],
    [
      'split',
      { variants: ['b'] },
      'CONFIG_INVALID',
      'Unknown variant "a" of "split" in flag "child"',
    ],
  ])('of %s to %j is refused, and nothing is stored', async (name, rule, code, message) => {
    const features = await openOn(memoryStore(), flags);
    await expect(features.set(name, rule)).rejects.toMatchObject({
      code,
      message: expect.stringContaining(message),
    });
    expect(await features.history()).toEqual([]);
  });

  it('that resets is refused if the rule in the file would close a cycle', async () => {
    const features = await openOn(memoryStore(), { a: needs('b'), b: 'on' });
    await features.set('a', 'enabled');
    await features.set('b', needs('a'));
    await expect(features.reset('a')).rejects.toThrow('A cycle');
  });

  it.each([{ author: 'a\0b' }, { revision: '1' }, { coment: 'x' }])(
    'refuses the options %j',
    async (options) => {
      const features = await openOn(memoryStore());
      await expect(features.set('lists', 'off', options)).rejects.toMatchObject({
        code: 'INVALID_ARGUMENT',
      });
    },
  );

  it('without a store says how to add one', async () => {
    const features = withFlags(FLAGS);
    await features.ready();
    await expect(features.set('lists', 'off')).rejects.toMatchObject({
      code: 'NO_STORE',
      message: expect.stringContaining('fileStore('),
    });
    expect(await features.history()).toEqual([]);
    expect(features.status()).toEqual({
      source: 'file',
      lastSync: null,
      stale: false,
      lastProblem: null,
    });
  });

  it('that is pending is finished by close, and a later one is refused', async () => {
    const features = await openOn(memoryStore());
    const pending = features.set('lists', 'disabled');
    await features.close();
    expect(features.evaluate().has('lists')).toBe(false);
    await pending;
    await expect(features.reset('lists')).rejects.toMatchObject({ code: 'CLOSED' });
  });
});

describe('a stored override that does not fit this deploy', () => {
  it('turns its flag off here, for guards and dependents too, and is reported once', async () => {
    const store = memoryStore();
    const flags = {
      lists: 'enabled',
      unless: { filter: 'not', of: needs('lists') },
      other: 'enabled',
    };
    const [older, newer] = [
      await openOn(store, flags),
      await openOn(store, flags, { filters: { premium: () => true } }),
    ];
    await newer.set('lists', 'premium');
    await becomes(older, 'lists', false);
    await older.set('other', true);
    expect([older, newer].map((each) => each.evaluate().toJSON())).toEqual([
      ['other'],
      ['lists', 'other'],
    ]);
    expect(older.evaluate().explain('lists').reason).toMatch(
      /^Off because its override.*Unknown filter "premium"/,
    );
    await request(appWith(older).get('/', requireFeature('lists', { not: true }), say('in')))
      .get('/')
      .expect(404);
    expect(codesOf(older)).toEqual(['OVERRIDE_INVALID']);
    await older.reset('lists');
    expect(older.evaluate().has('lists')).toBe(true);
  });

  it('is off if the file has since made it a cycle or a dead end, and the others stay', async () => {
    const store = memoryStore();
    const writer = await openOn(store, {
      a: 'on',
      b: 'on',
      c: 'on',
      gone: 'on',
      early: 'off',
      late: 'off',
    });
    await writer.set('a', needs('b'));
    await writer.set('c', needs('gone'));
    await writer.set('late', { filter: 'on', variants: ['v'] });
    await writer.set('early', needs('late', 'v'));
    const features = await openOn(store, {
      a: 'on',
      b: needs('a'),
      c: 'on',
      early: 'off',
      late: 'off',
    });
    expect(features.evaluate().toJSON()).toEqual(['early', 'late']);
    expect(
      features.problems.map(({ flag, message }) => [
        flag,
        /A cycle|Unknown flag/.exec(message)?.[0],
      ]),
    ).toEqual([
      ['a', 'A cycle'],
      ['c', 'Unknown flag'],
    ]);
  });

  it.each([
    ['has left the file', {}],
    ['is now locked', { search: { filter: 'disabled', locked: true } }],
  ])('is kept and ignored when its flag %s', async (_how, flags) => {
    const store = memoryStore();
    await (await openOn(store)).set('search', 'enabled');
    const features = await openOn(store, { ...flags, x: 'on' });
    await features.set('x', 'off');
    expect([features.evaluate().toJSON(), features.problems]).toEqual([[], []]);
    expect((await openOn(store)).evaluate().has('search')).toBe(true);
    expect(await features.reset('search')).toMatchObject({ before: 'enabled', after: null });
  });
});
