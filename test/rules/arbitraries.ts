import fc from 'fast-check';

const pick = (...values) => fc.constantFrom(...values);
const some = (item, minLength = 0) => fc.array(item, { minLength, maxLength: 3 });
const partial = (fields, ...requiredKeys) => fc.record(fields, { requiredKeys });
const rule = (filter, required = {}, optional = {}) =>
  partial(
    { filter: fc.constant(filter), ...required, ...optional },
    'filter',
    ...Object.keys(required),
  );

const day = (...days) => pick(...days.map((each) => `2027-01-0${each}T00:00:00Z`));
const id = fc.oneof(
  pick(0, 1, '1', '01', 'josé', '用户', '🙂'),
  fc.stringMatching(/^[a-z0-9]{1,12}$/),
);
const word = pick('ab', 'AB', 'abc', 'b', '5');
const group = pick('a', '/usergroup/a', 'b', 'admin');
const percent = pick(0, 0.5, 25, 50, 87.5, 100);
const bucketing = { by: pick('user', 'visitor', 'team'), seed: pick('s', 'é', '') };

const attributeRule = fc.oneof(
  ...['equals', 'in', 'notIn', 'contains', 'startsWith', 'endsWith'].map((key) =>
    rule(
      'attribute',
      { name: pick('word'), [key]: key === 'equals' ? word : fc.oneof(word, some(word)) },
      { ignoreCase: fc.boolean() },
    ),
  ),
  rule(
    'attribute',
    { name: pick('word'), matches: pick('^a', 'b$', '\\d') },
    { ignoreCase: fc.boolean() },
  ),
  rule('attribute', { name: pick('count'), gte: fc.nat(5) }, { lt: fc.nat(9) }),
  rule('attribute', { name: pick('count'), lte: fc.nat(9) }, { gt: fc.nat(5) }),
  rule('attribute', { name: pick('joined'), after: day(1, 2) }, { before: day(3, 4) }),
  rule('attribute', { name: pick('version'), semver: pick('^1.2.0', '<2.0.0', '>=2.0.0') }),
  rule('attribute', { name: pick('word', 'team'), exists: fc.boolean() }),
);

const leaf = fc.oneof(
  ...['enabled', 'disabled', 'loggedin', 'admin', 'opt-in', 'opt-out', 'broken'].map((name) =>
    rule(name),
  ),
  rule('usergroup', { usergroup: some(group) }),
  rule('queryparam', { name: pick('q') }, { value: word }),
  rule('users', { users: some(id) }),
  rule('percentage', { percentage: percent }, bucketing),
  rule('ramp', { start: day(1, 2), end: day(3, 5), from: percent, to: percent }, bucketing),
  rule('schedule', { start: day(1, 2) }, { end: day(3, 4) }),
  rule('ip', { in: some(pick('10.0.0.0/8', '10.1.0.0/16', '2001:db8::/32')) }),
  { arbitrary: attributeRule, weight: 5 },
);

/** Rules that may refer to these segments and flags, which come earlier, so there is no cycle. */
function ruleUsing(segments, flags, depth = 2) {
  const references = [
    ...segments.map((name) => rule('segment', { segment: pick(name) })),
    ...flags.map((name) =>
      rule('feature', { feature: pick(name) }, name === 'a' ? { variant: pick('x', 'y') } : {}),
    ),
  ];
  const inner = depth > 0 && ruleUsing(segments, flags, depth - 1);
  const logic = inner
    ? [
        rule('any', { of: some(inner) }),
        rule('all', { of: some(inner, 1) }),
        rule('not', { of: inner }),
      ]
    : [];
  return fc
    .oneof({ arbitrary: leaf, weight: 4 }, ...references, ...logic)
    .filter(({ filter, of }) => filter !== 'not' || of.filter !== 'any' || of.of.length > 0);
}

function flagUsing(segments, flags, fields = {}) {
  const own = ruleUsing(segments, flags);
  const more = partial(
    { except: own, variantsBy: bucketing.by, variantsSeed: bucketing.seed, ...fields },
    ...Object.keys(fields),
  );
  return fc.tuple(own, more).map(([first, second]) => ({ ...first, ...second }));
}

const variants = fc.tuple(
  ...['x', 'y', 'z'].map((name) =>
    fc.record({ name: pick(name), weight: fc.integer({ min: 1, max: 60 }) }),
  ),
);

export const config = fc.record({
  features: fc.record({
    c: flagUsing(['s', 't'], ['a', 'b']),
    a: flagUsing(['s'], [], { variants }),
    b: flagUsing(['s', 't'], ['a']),
  }),
  segments: fc.record({ s: ruleUsing([], []), t: ruleUsing(['s'], ['a']) }),
});

const attributes = {
  word: fc.oneof(word, some(word)),
  count: fc.oneof(fc.nat(9), pick('3', 'many'), some(fc.nat(9))),
  joined: fc.oneof(
    day(1, 2, 3),
    day(2, 4).map((each) => new Date(each)),
  ),
  version: pick('1.2.0', '1.9.0-rc.1', '2.0.0-rc.1', '2.1.0', 'latest'),
  team: id,
};

export const context = partial(
  {
    user: partial({ id, groups: some(group), isAdmin: fc.boolean(), ...attributes }, 'id'),
    attributes: partial(attributes),
    visitorId: id.map(String),
    ip: pick('10.1.2.3', '10.2.0.1', '::ffff:10.1.0.1', '2001:db8::1', '192.0.2.1'),
    query: partial({ q: fc.oneof(word, some(word, 1)) }),
    previews: partial({ a: fc.boolean(), b: fc.boolean(), c: fc.boolean() }),
    now: day(1, 2, 3, 4, 5).map((each) => new Date(each)),
  },
  'query',
  'previews',
  'now',
);
