import { parse } from 'yaml';
import { cli } from '../support/cli';
import { fromText, tempFile } from '../support/flags';

const importing = (data, ...options) =>
  cli(
    'import',
    'unleash',
    tempFile(typeof data === 'string' || Buffer.isBuffer(data) ? data : JSON.stringify(data)),
    ...options,
  );

const flag = (name, strategies, more = {}) => ({ name, enabled: true, strategies, ...more });
const quarter = (groupId) => ({
  name: 'flexibleRollout',
  parameters: { rollout: '25', stickiness: 'default', groupId },
});
const inEurope = { contextName: 'country', operator: 'IN', values: ['DE', 'FR'] };

describe('import unleash', () => {
  it('prints YAML that a person would write', async () => {
    const variants = [
      { name: 'classic', weight: 500 },
      { name: 'one_page', weight: 500, payload: { type: 'json', value: '{"steps":1}' } },
    ];
    const result = await importing({
      features: [
        flag('lists', [{ name: 'default' }]),
        flag('checkout', [{ ...quarter('checkout'), segments: [7] }], {
          variants,
          description: 'Pay: faster',
        }),
        flag('search', [{ name: 'userWithId', parameters: { userIds: '007, ann' } }], {
          enabled: false,
        }),
      ],
      segments: [{ id: 7, name: 'In Europe', constraints: [inEurope] }],
    });
    expect(result).toEqual({
      code: 0,
      stderr: '',
      stdout: `# Imported from Unleash.
# The rules read these attributes: "country".

features:
  lists: enabled
  checkout:
    filter: all
    of:
      - { filter: segment, segment: In-Europe }
      - { filter: percentage, percentage: 25 }
    variants:
      - { name: classic, weight: 500 }
      - { name: one_page, weight: 500, value: { steps: 1 } }
    description: 'Pay: faster'
  # It is off in Unleash. When on, its rule is:
  # filter: users
  # users: [ '007', ann ]
  search: disabled
segments:
  In-Europe: { filter: attribute, name: country, in: [ DE, FR ] }
`,
    });
  });

  it('reports by name what it leaves out, turns none of it on, and converts the rest', async () => {
    const { stdout, stderr, code } = await importing({
      features: [
        flag('fine', []),
        flag('host', [{ name: 'applicationHostname', parameters: { hostNames: 'a' } }]),
        flag('dice', [{ name: 'gradualRolloutRandom', parameters: { percentage: 99 } }]),
        flag('future', [
          { name: 'default', constraints: [{ ...inEurope, operator: 'NEAR', inverted: true }] },
        ]),
        flag('unless-host', [], { dependencies: [{ feature: 'host', enabled: false }] }),
        flag('orphan', [], { dependencies: [{ feature: 'gone', enabled: false }] }),
        flag('huge', [
          {
            name: 'default',
            constraints: [{ contextName: 'n', operator: 'NUM_LT', value: 'Infinity' }],
          },
        ]),
        flag('odd(name)', []),
        flag('broken', 'default'),
        null,
      ],
    });
    const context = { user: { id: 1 }, attributes: { n: 1 } };
    expect(fromText(stdout).evaluate(context).toJSON()).toEqual(['fine']);
    expect(
      stderr
        .trim()
        .split('\n')
        .map((line) => line.split(': ')[0]),
    ).toEqual([
      'host',
      'dice',
      'future',
      'unless-host',
      'orphan',
      'huge',
      'odd(name)',
      'broken',
      'features[9]',
    ]);
    expect(code).toBe(1);
  });

  it('keeps variants whose overrides it must leave out, and closes what depends on them', async () => {
    const variants = [
      { name: 'a', weight: 1, overrides: [{ contextName: 'userId', values: ['1'] }] },
    ];
    const child = flag('child', [], { dependencies: [{ feature: 'x', variants: ['a'] }] });
    const { stdout, stderr } = await importing({ features: [flag('x', [], { variants }), child] });
    const set = fromText(stdout).evaluate();
    expect([set.variant('x'), set.has('child')]).toEqual(['a', false]);
    expect(stderr).toMatch(/^x: Its variant overrides are left out.*\nchild: It is off/);
  });

  const exported = {
    features: ['a', 'b', 'c', 'd', 'e'].map((name) => ({ name })),
    featureStrategies: [
      { featureName: 'a', name: 'default', constraints: [inEurope] },
      { featureName: 'a', name: 'default', disabled: true },
      { featureName: 'b', name: 'default' },
      { featureName: 'c', name: 'default', segments: [1] },
      { featureName: 'd', name: 'default', disabled: true },
    ],
    featureEnvironments: ['a', 'b', 'c', 'd'].map((featureName) => ({
      featureName,
      environment: 'production',
      enabled: true,
      variants: [{ name: 'only', weight: 1000 }],
    })),
    dependencies: [{ feature: 'b', dependencies: [{ feature: 'a', enabled: false }] }],
    segments: [{ id: 1, name: 'Staff' }],
  };

  it('turns off what an export has on with no strategy, and what needs that to be off', async () => {
    const { stdout, stderr, code } = await importing({
      features: ['planned', 'unless', 'idle'].map((name) => ({ name })),
      featureStrategies: [{ featureName: 'unless', name: 'default' }],
      featureEnvironments: ['planned', 'unless', 'idle'].map((featureName) => ({
        featureName,
        enabled: featureName !== 'idle',
      })),
      dependencies: [{ feature: 'unless', dependencies: [{ feature: 'planned', enabled: false }] }],
    });
    expect(fromText(stdout).evaluate().toJSON()).toEqual([]);
    expect(stderr).toMatch(/^planned: It is off, .*release plan.*\nunless: It is off.*\n$/);
    expect(code).toBe(1);
  });

  it('keeps the answers of NOT_IN with no attribute, and of values that look like mistakes', async () => {
    const constraints = [{ contextName: 'site', operator: 'NOT_IN', values: ['A,B', '$SITE'] }];
    const { stdout, code } = await importing({
      features: [flag('x', [{ name: 'default', constraints: [...constraints, inEurope] }])],
    });
    const features = fromText(stdout);
    const has = (site) => features.evaluate({ attributes: { site, country: 'DE' } }).has('x');
    expect([undefined, 'A', 'A,B', '$SITE'].map(has)).toEqual([true, true, false, false]);
    expect(code).toBe(0);
  });

  it("reads an export, which lacks its segments' constraints", async () => {
    const { stdout, stderr } = await importing(exported);
    const features = fromText(stdout);
    expect(features.evaluate({ attributes: { country: 'DE' } }).toJSON()).toEqual(['a']);
    expect(features.evaluate().toJSON()).toEqual(['b']);
    expect(features.evaluate().variant('b')).toBe('only');
    expect(stderr).toMatch(/^c: .*constraints of segment "Staff"; import the body of[^\n]*\n$/);
  });

  it('reads an export of several environments, once told which', async () => {
    const state = {
      features: [{ name: 'a' }],
      featureStrategies: [
        { id: 's1', featureName: 'a', environment: 'production', strategyName: 'default' },
        { id: 's2', featureName: 'a', environment: 'development', strategyName: 'default' },
      ],
      featureEnvironments: ['development', 'production'].map((environment) => ({
        featureName: 'a',
        environment,
        enabled: true,
      })),
      featureStrategySegments: [{ featureStrategyId: 's1', segmentId: 1 }],
      segments: [{ id: 1, name: 'eu', constraints: [inEurope] }],
    };
    expect(await importing(state)).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('--env'),
    });
    const rule = async (name) => parse((await importing(state, '--env', name)).stdout).features.a;
    expect(await rule('development')).toBe('enabled');
    expect(await rule('production')).toEqual({ filter: 'segment', segment: 'eu' });
  });

  it('refuses --env for a client payload of another environment', async () => {
    const data = { features: [], query: { environment: 'development' } };
    expect(await importing(data, '--env', 'production')).toMatchObject({ code: 1, stdout: '' });
  });

  it('prints a config as JSON too, and reads UTF-16', async () => {
    const bytes = Buffer.from(`\ufeff${JSON.stringify({ features: [flag('é', [])] })}`, 'utf16le');
    const { stdout } = await importing(bytes, '--json');
    expect(JSON.parse(stdout).notes).toEqual([]);
    expect(fromText(stdout).evaluate().toJSON()).toEqual(['é']);
  });

  it('prints a config that loads when there are no flags', async () => {
    expect(
      fromText((await importing({ features: [] })).stdout)
        .evaluate()
        .toJSON(),
    ).toEqual([]);
  });

  it.each([
    ['{"features": [', /neither JSON nor YAML/],
    ['{"toggles": []}', /no "features" list/],
    ['', /no "features" list/],
  ])('refuses %j', async (text, message) => {
    expect(await importing(text)).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  });
});

describe('the command', () => {
  it.each([
    [['--help'], 0, /import/],
    [['import', 'unleash', '--help'], 0, /Example/],
    [['import', 'unleash', 'nowhere.json'], 1, /nowhere.json can't be read/],
    [[], 2, /Usage/],
    [['import', 'unleash'], 2, /missing required argument/],
    [['improt'], 2, /Did you mean import/],
  ])('answers %j with %i', async (args, expected, message) => {
    const { code, stdout, stderr } = await cli(...args);
    expect([code, stdout + stderr]).toEqual([expected, expect.stringMatching(message)]);
  });
});
