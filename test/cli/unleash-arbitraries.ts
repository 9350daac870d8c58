import fc from 'fast-check';

const pick = (...values) => fc.constantFrom(...values);
const some = (item, maxLength = 3) => fc.array(item, { maxLength });
const maybe = (item) => fc.option(item, { nil: undefined, freq: 3 });

const NOON = Date.parse('2027-03-01T12:00:00Z');
const NAMES = ['a', 'b.c', 'd-e', 'f_g'];
const word = pick(
  'de',
  'DE',
  'fr',
  '',
  ' de ',
  'no',
  '007',
  '7',
  'a, b',
  'a@example.org',
  '“q”',
  '#x',
);
const id = pick('1', '2', '007', '7', 'ann', 'Ann', '12345678901234567890');
const numeral = pick('0', '5', '5.0', '-1', '10', '1e1', '0x10', 'five', '', ' ');
const version = pick(
  '1.2.3',
  'v1.2.3',
  '1.2.3-beta.1',
  '1.2.3+7',
  '1.2',
  '2.0.0-0',
  '0.0.0',
  '0.0.0-a',
  ' 1.2.4',
);
const address = pick('10.0.0.1', '10.0.1.1', '192.0.2.7', '2001:db8::1', '2001:DB8::1', '::1');
const range = fc.oneof(
  address,
  pick('10.0.0.0/24', '10.0.0.9/8', '0.0.0.0/0', '2001:db8::/32', '::/0', 'junk'),
);
const instant = pick(-1, 0, 1, 86_400_000).map((offset) => new Date(NOON + offset));
const stickiness = pick('default', 'userId', 'sessionId', 'remoteAddress', 'tenant');

const constraintOf = (operators, contextName, operands) =>
  fc.record({
    operator: pick(...operators),
    contextName,
    inverted: fc.boolean(),
    caseInsensitive: fc.boolean(),
    values: fc.constant([]),
    ...operands,
  });

const TEXT_OPERATORS = ['IN', 'NOT_IN', 'STR_CONTAINS', 'STR_STARTS_WITH', 'STR_ENDS_WITH'];
const prefixed = (prefix, ...suffixes) => suffixes.map((suffix) => `${prefix}_${suffix}`);

const constraint = fc.oneof(
  constraintOf(TEXT_OPERATORS, pick('country', 'app.area'), { values: some(word) }),
  constraintOf(TEXT_OPERATORS, pick('userId', 'sessionId'), { values: some(id) }),
  constraintOf(TEXT_OPERATORS, pick('remoteAddress'), {
    values: some(fc.oneof(address, pick('10.'))),
  }),
  constraintOf(prefixed('NUM', 'EQ', 'GT', 'GTE', 'LT', 'LTE'), pick('seats', 'userId'), {
    value: numeral,
  }),
  constraintOf(prefixed('SEMVER', 'EQ', 'GT', 'GTE', 'LT', 'LTE'), pick('version'), {
    value: version,
  }),
  constraintOf(prefixed('DATE', 'AFTER', 'BEFORE'), pick('currentTime', 'country'), {
    value: fc.oneof(
      instant.map((date) => date.toISOString()),
      pick('2027-03-01T13:00:00+01:00', 'soon'),
    ),
  }),
  constraintOf(['REGEX'], pick('country', 'userId'), {
    value: pick('^d', '\\d+$', '(', '(?=a)', 'a|E'),
  }),
  constraintOf(['IN_CIDR'], pick('remoteAddress'), { values: some(range) }),
);

const variants = fc.uniqueArray(
  fc.record({
    name: pick('red', 'blue', 'green'),
    weight: pick(0, 1, 333, 500),
    stickiness,
    payload: maybe(word.map((value) => ({ type: 'string', value }))),
  }),
  { selector: ({ name }) => name, maxLength: 3 },
);

const share = pick('0', '1', '25', '50', '50.9', '99', '100', 100, '150', 'half');
const groupId = maybe(pick(...NAMES, ''));
const strategyOf = (names, parameters) =>
  fc.record({
    name: pick(...names),
    parameters: fc.record(parameters),
    constraints: some(constraint, 2),
    segments: some(pick(1, 2), 1),
    variants: fc.oneof({ arbitrary: fc.constant([]), weight: 4 }, variants),
  });

const strategy = fc.oneof(
  strategyOf(['default'], {}),
  strategyOf(['flexibleRollout'], { rollout: share, stickiness: maybe(stickiness), groupId }),
  strategyOf(['gradualRolloutUserId', 'gradualRolloutSessionId'], { percentage: share, groupId }),
  strategyOf(['userWithId'], { userIds: some(id).map((ids) => ids.join(' , ')) }),
  strategyOf(['remoteAddress'], { IPs: some(range).map((ranges) => ranges.join(',')) }),
);

/** Strategies that are on in the test's client, and that the import must leave out. */
const lostStrategy = fc.oneof(
  strategyOf(['custom'], {}),
  strategyOf(['default'], {}).map((each) => ({ ...each, segments: [404] })),
);

const dependency = fc.record({
  feature: pick(...NAMES),
  enabled: maybe(fc.boolean()),
  variants: some(pick('red', 'blue', 'disabled'), 2),
});

const feature = (name) =>
  fc.record({
    name: fc.constant(name),
    enabled: pick(true, true, true, true, false),
    strategies: some(fc.oneof({ arbitrary: strategy, weight: 15 }, lostStrategy), 2),
    variants,
    dependencies: fc.oneof({ arbitrary: fc.constant([]), weight: 2 }, some(dependency, 2)),
  });

export const payload = fc.record({
  features: fc.tuple(...NAMES.map(feature)),
  segments: fc.tuple(
    ...[1, 2].map((number) =>
      fc.record({
        id: fc.constant(number),
        name: maybe(pick('Beta users', '!')),
        constraints: some(constraint, 2),
      }),
    ),
  ),
});

export const unleashContext = fc.record({
  userId: maybe(id),
  sessionId: maybe(id),
  remoteAddress: maybe(address),
  currentTime: instant,
  properties: fc.record({
    country: maybe(word),
    'app.area': maybe(word),
    seats: maybe(fc.oneof(numeral, pick(0, 5))),
    version: maybe(version),
    tenant: maybe(id),
  }),
});
