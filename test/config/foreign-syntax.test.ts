import { fromText, problemsOf, withFlags } from '../support/flags';

const site = (comparison) =>
  `features:\n  x:\n    filter: attribute\n    name: site\n    ${comparison}`;

async function warningsOf(features) {
  await null;
  return features.problems.map(({ message }) => message);
}

describe('text that looks like a variable or a list', () => {
  it.each([
    '$SITES',
    '${SITES}',
    '${SITES:-AA}',
    '${env:SITES}',
    '$(SITES)',
    '%SITES%',
    '{{ SITES }}',
    '${{ vars.SITES }}',
    'process.env.SITES',
    'https://$SITES/',
  ])('turns its flag off unless it is said to be meant, for %s', async (text) => {
    for (const comparison of [`in: '${text}'`, `in: [AA, '${text}']`, `equals: '${text}'`]) {
      const features = fromText(site(comparison));
      const meant = fromText(site(`${comparison}\n    asWritten: true`));
      const context = { attributes: { site: text } };
      expect([features, meant].map((it) => it.evaluate(context).has('x'))).toEqual([false, true]);
      expect(await warningsOf(features)).toEqual([expect.stringContaining('{ env: NAME }')]);
      expect(await warningsOf(meant)).toEqual([]);
    }
  });

  it.each([
    ["notIn: 'AA,BB'", 'as a list'],
    ['notIn: "AA, BB"', 'as a list'],
    ["notIn: ['AA,BB']", 'as a list'],
    ['equals: AA,BB', 'use "in"'],
    ['notIn: AA // for now', 'A comment starts with "#"'],
  ])('turns its flag off, and is shown the right form, in %s', async (comparison, form) => {
    const features = fromText(site(comparison));
    const has = (site) => features.evaluate({ attributes: { site } }).has('x');
    expect(['AA', 'AA,BB', 'CC'].filter(has)).toEqual([]);
    expect(await warningsOf(features)).toEqual([expect.stringContaining(form)]);
  });

  it.each([
    "in: ['Washington, DC', '$5', 'US$', '100%', 'caf%C3%A9', 'cn=a,ou=b']",
    "equals: 'Smith, Ann'",
    "matches: '^a{1,2}$|^B$'",
  ])('gets no warning in %s', async (comparison) => {
    expect(await warningsOf(fromText(site(comparison).replace('site', '$userId')))).toEqual([]);
  });

  it.each([
    site('in: ${SITES}'),
    site('in: %SITES%'),
    site('gt: $SITES'),
    'features:\n  x: $SITES',
    'features:\n  x: { filter: users, users: ${SITES} }',
  ])('is an error where it is not valid, as in %j', (text) => {
    expect(problemsOf(text)[0]).toMatch(/^[25]:\d+ /);
  });
});

describe("another library's switch", () => {
  it.each([
    ['{ enabled: false }', 'No "filter" beside "enabled"'],
    ['{ enabled: true, percentage: 5 }', 'No "filter" beside "enabled" and "percentage"'],
    ['{ filter: admin, enabled: false }', 'Unknown key "enabled"'],
  ])('is refused in %s', (flag, cause) => {
    expect(problemsOf(`features:\n  x: ${flag}`)).toEqual([expect.stringContaining(cause)]);
  });

  it("turns the flag off beside the app's own filter, unless it is said to be meant", async () => {
    const features = withFlags(
      {
        x: { filter: 'plan', enabled: false },
        y: { filter: 'plan', state: 'active', value: true, accept: 'json' },
        w: { filter: 'plan', state: 'DISABLED' },
        z: { filter: 'plan', enabled: false, asWritten: true },
      },
      { filters: { plan: (_context, params) => !('asWritten' in params) } },
    );
    expect(features.evaluate().toJSON()).toEqual(['y', 'z']);
    expect(await warningsOf(features)).toEqual([
      expect.stringMatching(/"enabled" in flag "x" is read exactly as written.*filter: disabled/),
      expect.stringContaining('"state" in flag "w"'),
    ]);
  });
});

describe('a file in another format', () => {
  it.each([
    '{ "flags": { "a": { "state": "ENABLED", "defaultVariant": "on" } } }',
    'namespace: default\nflags:\n  - key: a\nsegments:\n  - key: all',
    '# Flags\n[features]\na = true\n',
    'title = "App"\n\n[features.a]\nfilter = "admin"\n',
    'FEATURE_A=1\n',
    'module.exports = {\n  features: { a: true },\n};\n',
    '<?xml version="1.0"?>\n<features/>',
  ])('is refused, as in %j', (text) => {
    expect(problemsOf(text)[0]).toContain('YAML or JSON');
  });

  it('loads if it also has our block', () => {
    const features = fromText('FeatureManagement: { A: true }\nfeatures: { x: on }');
    expect(features.evaluate().has('x')).toBe(true);
  });
});
