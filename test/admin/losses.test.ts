// The warning is held against every visitor that these rules can tell apart.
import express from 'express';
import { createFeatures, memoryStore } from 'express-features';
import { adminRouter } from 'express-features/admin';
import fc from 'fast-check';
import request from 'supertest';
import { listen } from '../support/apps';
import { afterTest } from '../support/cleanup';

const pick = (...values) => fc.constantFrom(...values);
const some = (...values) => fc.subarray(values, { minLength: 1 });
const rule = (filter, params = {}, optional = {}) =>
  fc.record(
    { filter: fc.constant(filter), ...params, ...optional },
    { requiredKeys: ['filter', ...Object.keys(params)] },
  );

const VARIABLES = { LOSS_SHARE: '50', LOSS_USERS: 'ann,bob' };
const variable = (name) => fc.constant({ env: name });

const leaf = fc.oneof(
  ...['enabled', 'disabled', 'loggedin', 'admin', 'opt-in', 'opt-out', 'paying'].map((it) =>
    rule(it),
  ),
  rule('usergroup', { usergroup: some('staff', 'admin') }),
  rule(
    'users',
    { users: fc.oneof(some('ann', 'bob'), variable('LOSS_USERS')) },
    { ignoreCase: pick(true) },
  ),
  {
    weight: 3,
    arbitrary: rule(
      'percentage',
      { percentage: fc.oneof(pick(0, 25, 50, 100), variable('LOSS_SHARE')) },
      { by: pick('user', 'visitor'), seed: pick('other') },
    ),
  },
  rule('schedule', { start: pick('2020-01-01', '2101-01-01') }, { end: pick('2102-01-01') }),
  rule('attribute', { name: pick('country'), in: some('DE', 'FR') }),
  { weight: 3, arbitrary: rule('attribute', { name: pick('country'), notIn: some('DE', 'FR') }) },
  rule('attribute', { name: pick('age'), gte: pick(18, 21) }, { lt: pick(65) }),
  rule('ip', { in: some('10.0.0.0/8', '10.1.0.0/16') }),
  rule('queryparam', { name: pick('q') }, { value: pick('1') }),
  rule('segment', { segment: pick('team') }),
  rule('feature', { feature: pick('gate') }),
);
const condition = fc.oneof({ weight: 5, arbitrary: leaf }, rule('not', { of: leaf }));
const audience = rule('all', { of: fc.array(condition, { minLength: 1, maxLength: 2 }) });
const flag = fc.record(
  { of: fc.array(audience, { minLength: 1, maxLength: 2 }), except: audience },
  { requiredKeys: ['of'] },
);

/** As on the dashboard, most edits leave the rest of the flag as it was. */
const edits = fc.oneof(
  flag.map((other) => () => other),
  audience.map((added) => (old) => ({ ...old, of: [...old.of, added] })),
  audience.map((other) => (old) => ({ ...old, of: old.of.with(0, other) })),
  condition.map((other) => (old) => ({
    ...old,
    of: old.of.with(0, { filter: 'all', of: old.of[0].of.with(-1, other) }),
  })),
  fc.constant((old) => ({ ...old, of: old.of.slice(1) })),
  fc.constant((old) =>
    JSON.parse(JSON.stringify(old).replace(':25', ':50').replace('["DE"]', '["DE","FR"]')),
  ),
  audience.map((except) => (old) => ({ ...old, except })),
);

const open = (x, store) =>
  createFeatures({
    config: {
      features: { x: { filter: 'any', ...x }, gate: 'loggedin' },
      segments: { team: { filter: 'usergroup', usergroup: 'staff' } },
    },
    filters: { paying: ({ attributes }) => attributes.pays === true },
    store,
  }).on('problem', () => {});

/** One id for each way of falling inside and outside the shares. */
function idsForEveryShare() {
  const shares = ['x', 'other'].flatMap((seed) =>
    [25, 50].map((percentage) => [seed + percentage, { filter: 'percentage', percentage, seed }]),
  );
  const features = createFeatures({ config: { features: Object.fromEntries(shares) } });
  const ids = Array.from({ length: 500 }, (_, index) => `id${index}`);
  return [
    ...new Map(ids.map((id) => [[...features.evaluate({ visitorId: id })].join(), id])).values(),
  ];
}

const SHARE_IDS = idsForEveryShare();
const IN_ANY_CASE = ['ann', 'bob'].flatMap((id) =>
  [...Array(8).keys()].map((bits) =>
    id.replace(/./g, (it, at) => ((bits >> at) & 1 ? it.toUpperCase() : it)),
  ),
);

function everyVisitor(rules) {
  const ifNamed = (pattern, values) => (pattern.test(rules) ? values : []);
  const traits = {
    id: [undefined, 'zed', ...ifNamed(/users/, IN_ANY_CASE), ...ifNamed(/percentage/, SHARE_IDS)],
    visitorId: ['v', ...ifNamed(/percentage/, SHARE_IDS)],
    groups: [[], ...ifNamed(/group|admin|team/, [['staff'], ['admin'], ['staff', 'admin']])],
    isAdmin: [false, ...ifNamed(/admin/, [true])],
    country: [undefined, ...ifNamed(/country/, ['DE', 'FR', 'US'])],
    age: [undefined, ...ifNamed(/"age"/, [17, 18, 21, 65])],
    pays: [false, ...ifNamed(/paying/, [true])],
    ip: ['192.0.2.1', ...ifNamed(/"ip"/, ['10.1.0.1', '10.2.0.1'])],
    q: [undefined, ...ifNamed(/queryparam/, ['1', '2'])],
    choice: [undefined, ...ifNamed(/opt-/, [true, false])],
    now: [new Date(), ...ifNamed(/schedule/, [new Date('2101-06'), new Date('2103')])],
  };
  const combinations = Object.entries(traits).reduce(
    (all, [name, values]) => all.flatMap((one) => values.map((it) => ({ ...one, [name]: it }))),
    [{}],
  );
  return combinations.map(
    ({ id, groups, isAdmin, visitorId, ip, q, choice, now, ...attributes }) => ({
      user: id && { id, groups, isAdmin },
      ...{ visitorId, ip, now, attributes, query: { q }, previews: { x: choice } },
    }),
  );
}

/** An override can't name a variable, so the dashboard writes its value out. */
const writtenOut = (data) =>
  JSON.parse(JSON.stringify(data), (key, value) =>
    value?.env
      ? key === 'users'
        ? VARIABLES[value.env].split(',')
        : Number(VARIABLES[value.env])
      : value,
  );

it('warns whenever someone can lose the flag', async () => {
  Object.assign(process.env, VARIABLES);
  afterTest(() => Object.keys(VARIABLES).forEach((name) => delete process.env[name]));
  let [dashboard, unwarned] = [undefined, 0];
  const url = await listen(express().use((...args) => dashboard(...args)));
  const property = fc.asyncProperty(flag, edits, async (before, edit) => {
    const after = writtenOut(edit(before));
    const old = open(before, memoryStore());
    dashboard = adminRouter(old, { authorize: () => 'editor' });
    const { body } = await request(url)
      .put('/features/x?dryRun=1')
      .send({ rule: { filter: 'any', except: null, ...after } });
    if (/lose/.test(body.effects.join())) return;
    unwarned++;
    const now = open(after);
    const loser = everyVisitor(JSON.stringify([before, after])).find(
      (visitor) => old.evaluate(visitor).has('x') && !now.evaluate(visitor).has('x'),
    );
    expect(loser).toBeUndefined();
  });
  await fc.assert(property, { seed: 22, numRuns: Number(process.env.RUNS ?? 150) });
  expect(unwarned).toBeGreaterThan(0);
}, 600_000);
