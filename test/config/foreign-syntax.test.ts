import { createFeatures } from 'express-features';
import { fromText, problemsOf, tempFolder, withFlags } from '../support/flags';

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
      expect(await warningsOf(features)).toEqual([expect.stringContaining('{ env: SITES }')]);
      expect(await warningsOf(meant)).toEqual([]);
    }
  });

  it.each([
    ["notIn: 'AA,BB'", '[AA, BB]'],
    ['notIn: "AA, BB"', '[AA, BB], or one as ["AA, BB"]'],
    ["notIn: ['AA,BB']", 'notIn: [AA, BB]'],
    ['equals: AA,BB', 'in: [AA, BB]'],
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
  ])('is shown the right form where it is an error, as in %j', (text) => {
    expect(problemsOf(text)[0]).toContain('{ env: SITES }');
  });
});

describe("another library's switch", () => {
  it.each([
    ['{ enabled: false }', 'disabled'],
    ['{ enabled: true, title: X }', 'enabled'],
    ['{ active: 0 }', 'disabled'],
    ['{ state: ENABLED }', 'enabled'],
    ['{ value: "off" }', 'disabled'],
    ['{ disabled: true }', 'disabled'],
    ['{ filter: admin, enabled: false }', 'disabled'],
    ['{ enabled: true, percentage: 5 }', 'percentage'],
    ['{ enabled: false, users: [1] }', 'disabled'],
    ['{ percentage: 5, active: no }', 'disabled'],
  ])('in %s is answered with "filter: %s"', (flag, filter) => {
    expect(problemsOf(`features:\n  x: ${flag}`)).toEqual([
      expect.stringMatching(`is not a field\\. .*"filter: ${filter}"`),
    ]);
  });

  it('is not answered with a rule for everyone, beside a rule for a few', () => {
    expect(problemsOf('features:\n  x: { filter: admin, enabled: true }')).toEqual([
      expect.stringMatching(/"enabled" is not a field\. Remove it, and the filter decides\.$/),
    ]);
  });

  it("turns the flag off beside the app's own filter, unless it is said to be meant", async () => {
    const features = withFlags(
      {
        x: { filter: 'plan', enabled: false },
        y: { filter: 'plan', state: 'active', value: true, accept: 'json' },
        z: { filter: 'plan', enabled: false, asWritten: true },
      },
      { filters: { plan: (_context, params) => !('asWritten' in params) } },
    );
    expect(features.evaluate().toJSON()).toEqual(['y', 'z']);
    expect(await warningsOf(features)).toEqual([
      expect.stringMatching(/"enabled" in flag "x" is passed to its filter.*"disabled"/),
    ]);
  });
});

describe('a file in another format', () => {
  it.each([
    ['flagd', '{ "flags": { "a": { "state": "ENABLED", "defaultVariant": "on" } } }'],
    ['Flipt', 'namespace: default\nflags:\n  - key: a\nsegments:\n  - key: all'],
    ['LaunchDarkly', '{ "flags": { "a": { "on": true, "fallthrough": {} } } }'],
    ['import unleash', '{ "version": 2, "features": [{ "name": "a", "strategies": [] }] }'],
    ['TOML', '# Flags\n[features]\na = true\n'],
    ['TOML', 'title = "App"\n\n[features.a]\nfilter = "admin"\n'],
    ['environment variables', 'FEATURE_A=1\n'],
    ['JavaScript', 'module.exports = {\n  features: { a: true },\n};\n'],
    ['XML', '<?xml version="1.0"?>\n<features/>'],
  ])('is recognised as %s', (name, text) => {
    expect(problemsOf(text)).toEqual([expect.stringContaining(name)]);
  });

  it('loads if it also has our block', () => {
    const features = fromText('FeatureManagement: { A: true }\nfeatures: { x: on }');
    expect(features.evaluate().has('x')).toBe(true);
  });

  it('is called a directory if it is one', () => {
    expect(() => createFeatures({ config: tempFolder() })).toThrow(/is a directory/);
  });
});
