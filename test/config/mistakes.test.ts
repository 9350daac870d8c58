import { ConfigError, createFeatures } from 'express-features';
import { fromText, problemsOf, tempFile, tempFolder, thrownBy } from '../support/flags';

describe('a mistake in a file', () => {
  it('throws one error that lists every problem with its position and fix', () => {
    const file = tempFile('features:\n  lists: admn\n  fine: on\n  empty:\n');
    const error = thrownBy(() => createFeatures({ config: file }));
    expect(error).toBeInstanceOf(ConfigError);
    expect(error.code).toBe('CONFIG_INVALID');
    expect(error.message.split('\n')).toEqual([
      'The flags have 2 problems:',
      `${file}:2:10  Unknown filter "admn" in flag "lists". Did you mean "admin"?`,
      `${file}:4:9  No rule in flag "empty". Write one, such as "disabled".`,
    ]);
  });

  it.each([
    ['x: { filter: admn }', /^2:16 Unknown filter "admn".*"admin"/],
    ['x: beta-users', /^2:6 Unknown filter "beta-users".*"filters" option/],
    ['x: 2', /^2:6 Unknown filter "2"/],
    ['x: -1', /^2:6 Unknown filter "-1"/],
    ['x: { filtr: admin }', /^2:6 No "filter" beside "filtr"/],
    ['x: { filter:admin }', /^2:6 No "filter" beside "filter:admin"/],
    ['x: { filter: [admin] }', /^2:16 .*filter: any/],
    ['x: usergroup', /^2:6 .*has no "usergroup"/],
    ['x: { filter: usergroup, usrgroup: a }', /^2:27 Unknown key "usrgroup".*"usergroup"/],
    ['x: { filter: usergroup, usergroup: }', /"usergroup" is empty/],
    ['x: { filter: usergroup, usergroup: “a” }', /^2:38 Curly quotes/],
    ['x: { filter: usergroup, usergroup: a\u00a0 }', /^2:38 An invisible character in "a\\u00a0"/],
    ['x:\n    filter: usergroup\n    usergroup: a, b', /^4:16 .*one value or several/],
    ['x: { filter: usergroup, usergroup: be\u200bta }', /^2:38 An invisible character/],
    ['x:\n    filter: usergroup\n    usergroup: |\n      a', /^4:16 .*on one line/],
    ['x:\n    filter: usergroup\n    usergroup:\n      -a\n      -b', /one value or several/],
    ['x:\n    filter: usergroup\n    usergroup: ${GROUP}', /^4:16 .*not expanded/],
    ['x: { filter: queryparam, name: a=b }', /more than a parameter's name/],
    ['x: of', /Did you mean "off"/],
    [
      'x: on\n  environments:\n    qa: { x: off }',
      /^4:5 No "filter" beside "qa" in flag "environments"/,
    ],
    ['x: { filter: percentage, percentge: 5 }', /^2:28 .*Did you mean "percentage"/],
    ['x: { filter: percentage, percentage: 101 }', /^2:40 .*from 0 to 100/],
    ['x: { filter: percentage, percentage: -1 }', /from 0 to 100/],
    ['x:\n    filter: percentage\n    percentage: 0,5', /from 0 to 100/],
    ['x:\n    filter: users\n    users: 1, 2', /one value or several/],
    ['x: schedule', /has no "start" or "end"/],
    ['x: { filter: schedule, start: 2027-01-01, end: 2027-01-01 }', /"end" is not after/],
    ['x: { filter: ramp, start: 2027-01-01 }', /has no "end"/],
    ['x: { filter: attribute, name: a }', /has no "exists", "equals", "in"/],
    ['x: { filter: attribute, name: $userid, equals: a }', /Did you mean "\$userId"/],
    ['x: { filter: attribute, name: a, equals: [b] }', /^2:44 .*a single value/],
    ['x: { filter: attribute, name: a, gt: ten }', /^2:40 .*a number/],
    ['x: { filter: attribute, name: a, matches: "(?=b)" }', /^2:45 .*RE2 syntax/],
    ['x: { filter: attribute, name: a, semver: latest }', /^2:44 .*range of versions/],
    ['x: { filter: ip, in: [10.0.0.0/33] }', /^2:25 .*an address or a range/],
    ['x: { filter: ip, in: [010.0.0.1] }', /an address or a range/],
    ['x: { filter: admin, usergroup: a }', /^2:23 .*"admin" takes no parameters/],
    ['x: { filter: admin, exept: admin }', /^2:23 .*"except"/],
    ['x: { filter: admin, except: }', /"except" has no rule/],
    ['x: [{ filter: admin, except: admin }]', /^2:24 "except" is inside a rule/],
    ['x: { filter: admin, Filter: on }', /^2:23 "Filter" is also at line 2/],
    ['x: { filter: all, of: [] }', /^2:16 .*would hold for everyone/],
    ['x: { filter: not, of: [] }', /^2:16 .*would hold for everyone/],
    ['x: { filter: on, client: maybe }', /^2:28 .*true or false/],
    ['x: { filter: on, expires: 2027-02-30 }', /^2:29 .*real date/],
    [
      'x: { filter: on, expires: 01/02/2027 }',
      /^2:29 .*one meaning. Write 2027-01-02 or 2027-02-01/,
    ],
    ['x: { filter: on, expires: 2027-01-01, permanent: true }', /Both "expires" and "permanent"/],
    ['x: { filter: on, title: [a] }', /^2:27 "title" is a list/],
    ['x: { filter: on, variants: [] }', /^2:30 .*at least one/],
    ['x: { filter: on, variants: [a, a] }', /^2:34 .*listed twice/],
    ['x: { filter: on, variants: [{ name: a, weight: 1 }, b] }', /^2:55 .*no weight/],
    ['x: { filter: on, variants: [{ name: a, weight: 0 }] }', /Every variant has weight 0/],
    ['x: { filter: on, variants: [{ name: a, weight: 0.5 }] }', /whole number/],
    ['x: { filter: on, variants: [{ name: a, wieght: 1 }] }', /"weight"\?$/],
    ['x: { filter: on, variants: [{ weight: 1 }] }', /no "name"/],
    ['new home: on', /^2:3 "new home" can't name a flag/],
    ['x.: on', /^2:3 "x." can't name a flag/],
    [`${'x'.repeat(201)}: on`, /^2:3 .*up to 200/],
    ['x: on\n  x: off', /^3:3 .*twice, at line 2 and line 3, with different rules/],
    ['x: !admin on', /^2:13 The tag "!admin"/],
    ['x: *nothing', /^2:6 No anchor &nothing/],
    ['x: &self [*self]', /^2:13 .*inside its own anchor/],
    ['x: { <<: admin }', /^2:8 .*merges mappings only/],
    ['x: {{ placeholder }}', /^2:7 A key must be text/],
    ['x:enabled', /^2:3 .*space after each colon/],
    ['x:enabled\n  y: on', /^2:3 The colon needs a space/],
    ['x: on\n<<<<<<< HEAD\n  y: on\n=======\n  y: off\n>>>>>>> main', /^3:1 .*merge conflict/],
    ['- x', /^2:3 "features" is a list/],
    ['x: "on', /Missing closing/],
    ['x: on\n\ty: on', /^3:1 Tabs.*Indent with spaces/],
    ['x: on\n\u00a0\u00a0y: on', /^3:1 .*only looks like a space/],
    ['x:\n    filter: on\n\ttitle: X', /^4:1 Tabs/],
    ['x:\u00a0on\n  y: on', /^2:3 .*no-break space/],
    ['x：on\n  y: on', /^2:3 .*full-width colon/],
    ['// off for now\n  x: off', /^2:3 In YAML, a comment starts with "#"/],
    ['x: on\n```', /^3:1 .*Markdown fence/],
    ['x: on\nfeatures:\n  y: on', /^3:1 "features" is also at line 1/],
    ['x: on\n---\nfeatures:\n  y: on', /^3:1 A second YAML document/],
  ])('is found in %j', (flag, expected) => {
    expect(problemsOf(`features:\n  ${flag}\n`)).toContainEqual(expect.stringMatching(expected));
  });

  it.each([
    ['', /^1:1 The config is empty/],
    ['# only a comment', /The config is empty/],
    ['lists: admin', /^1:1 There is no "features:" key/],
    ['a: 1\nfeature:\n  x: on', /^1:1 There is no "features:" key/],
    ['features:\nlists: admin', /^1:1 "features" is empty. Indent the flags/],
  ])('is found in the whole of %j', (text, expected) => {
    expect(problemsOf(text)).toEqual([expect.stringMatching(expected)]);
  });

  it('names the path when there is no file to read', () => {
    expect(() => createFeatures({ config: 'nowhere.yml' })).toThrow(/^nowhere.yml {2}There is no/);
    expect(() => createFeatures({ config: tempFolder() })).toThrow(/can't be read \(EISDIR/);
  });

  it.each([
    ['x: on\ny: disabled', /:3:1 .*outside "features"/],
    ['x:\n    filter: on\n  except: admin', /:4:3 .*If it belongs to "x", indent it/],
    ['x: on\nenvironments:\nproduction:\n  x: off', /:4:1 .*Indent it under "environments"/],
    ['x: on\nenvironment:\n  qa: { x: off, y: off }', /:3:1 .*Did you mean "environments"/],
    ['x:\n    filter: on\n  locked: true', /:4:3 .*If it belongs to "x", indent it/],
    ['x: { filter: mine, exept: admin }', /:2:22 .*Did you mean "except"/],
  ])('is a warning when %j may be meant', async (flag, expected) => {
    const features = fromText(`features:\n  ${flag}`, { filters: { mine: () => true } });
    await null;
    expect(features.problems.map(({ message }) => message)).toEqual([
      expect.stringMatching(expected),
    ]);
  });
});

describe('a mistake in an object', () => {
  const circular = { filter: 'not' };
  circular.of = circular;

  it.each([
    [{ filter: 'any', of: ['admn'] }, /^features.x.of\[0\] Unknown filter "admn"/],
    [undefined, /^features.x No rule/],
    [() => true, /^features.x This is a function/],
    [{ filter: 'usergroup', usergroup: new Set(['a']) }, /instance of a class/],
    [{ filter: 'usergroup', usergroup: 2 ** 64 }, /has lost digits/],
    [circular, /^features.x.of This contains itself/],
  ])('is given by its path (%#)', (x, expected) => {
    expect(problemsOf({ features: { x } })).toEqual([expect.stringMatching(expected)]);
  });
});
