import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parse } from 'yaml';
import { codesOf, fromText, open, problemsOf, ROOT } from '../support/flags';

const on = (features, context) => features.evaluate(context).toJSON();

describe('a config', () => {
  it("loads from an app's main config, in Open Library's style", async () => {
    const features = open({ config: pathToFileURL(join(ROOT, 'test/fixtures/main-config.yml')) });
    expect(on(features)).toEqual(['merge-authors', 'lists']);
    expect(on(features, { user: { groups: ['beta-users'] }, query: { debug: 'true' } })).toEqual([
      'merge-authors',
      'lists',
      'lending_v2',
      'debug',
    ]);
    expect(on(features, { user: { groups: ['admin'] } })).toEqual([
      'merge-authors',
      'history_v2',
      'lists',
      'support',
    ]);
    await null;
    expect(codesOf(features)).toEqual(['CONFIG_WARNING']);
    expect(features.problems[0].message).toMatch(
      /"lists" is defined twice, at line 15 and line 27/,
    );
  });

  it('gives the same flags as YAML, as JSON and as an object', () => {
    const yaml = readFileSync(join(ROOT, 'config/features.yml'), 'utf8');
    const context = { user: { id: 1, groups: ['beta-users'] }, visitorId: 'v' };
    const expected = on(fromText(yaml), context);
    expect(expected).toContain('lending_v2');
    expect(on(fromText(JSON.stringify(parse(yaml), null, '\t')), context)).toEqual(expected);
    expect(on(open({ config: { ...parse(yaml), log: console.log } }), context)).toEqual(expected);
  });

  it.each(['enabled', 'active', 'true', 'True', 'on', 'YES', '"true"', '" Enabled "', 'ｏｎ'])(
    'reads %s as on',
    (word) => expect(on(fromText(`features:\n  x: ${word}`))).toEqual(['x']),
  );

  it.each(['disabled', 'inactive', 'false', 'Off', 'no', '"false"', '{ filter: no }', '[]'])(
    'reads %s as off',
    (word) => expect(on(fromText(`features:\n  x: ${word}`))).toEqual([]),
  );

  it('forgives case, spaces, hyphens and underscores in filter names and keys', () => {
    const features = fromText(`Features:
      a: Logged_In
      b: { FILTER: user-group, User_Group: staff, Except: Opt In, CLIENT: "yes" }`);
    const user = { groups: ['staff'] };
    expect(on(features, { user })).toEqual(['a', 'b']);
    expect(on(features, { user, previews: { b: true } })).toEqual(['a']);
  });

  it('keeps flag names exact, in any script', () => {
    const names = [
      'Lists',
      'lists',
      '007',
      'true',
      'a.b:c',
      'नया',
      '新',
      '__proto__',
      'x'.repeat(200),
    ];
    const features = fromText(`features:\n${names.map((name) => `  ${name}: on\n`).join('')}`);
    expect(on(features)).toEqual(names);
    expect(features.evaluate().has('LISTS')).toBe(false);
  });

  it('compares values as they were typed', () => {
    const features = fromText(`features:
      x: { filter: usergroup, usergroup: [007, 12345678901234567890, 1.10, no] }`);
    const isIn = (group) => features.evaluate({ user: { groups: [group] } }).has('x');
    expect(['007', '12345678901234567890', '1.10', 'no'].filter(isIn)).toHaveLength(4);
    expect(['7', '12345678901234567000', '1.1', 'false'].filter(isIn)).toEqual([]);
  });

  it('follows merge keys and any number of aliases', () => {
    const copies = Array.from({ length: 150 }, (_, index) => `  copy${index}: *staff\n`);
    const features = fromText(`
base: &staff { filter: usergroup, usergroup: staff }
more: &more { inherited: enabled, replaced: enabled }
features:
  <<: *more
  replaced: disabled
  other: { <<: *staff, User_Group: other }
  first: { <<: [{ usergroup: first }, *staff] }
${copies.join('')}`);
    expect(on(features, { user: { groups: ['staff'] } })).toHaveLength(151);
    expect(on(features, { user: { groups: ['other', 'first'] } })).toEqual([
      'other',
      'first',
      'inherited',
    ]);
  });

  it("may have what we can't read in the app's own keys, unless a flag uses it", () => {
    const own = 'db: &db { url: !secret url, [a]: *nothing }\n';
    expect(on(fromText(`${own}features: { x: on }`))).toEqual(['x']);
    expect(problemsOf(`${own}features: { x: { <<: *db, filter: on } }`)).toEqual([
      expect.stringContaining('The tag "!secret"'),
      expect.stringContaining('A key must be text'),
    ]);
  });

  it('may have no flags, document markers, or an older YAML version', () => {
    expect(on(fromText('features: {}'))).toEqual([]);
    expect(on(fromText('%YAML 1.1\n---\nfeatures: { n: yes }\n---\n'))).toEqual(['n']);
  });
});

describe('a number', () => {
  it.each(['1', '"1"', '{ filter: 1 }', '[0, 1]', '{ filter: on, except: 0, client: 1 }'])(
    'turns a flag on as %s',
    (rule) => expect(on(fromText(`features:\n  x: ${rule}\n  y: 0\n  z: "0"`))).toEqual(['x']),
  );

  it("still names the app's own filter", () => {
    expect(on(fromText('features: { x: 0 }', { filters: { 0: () => true } }))).toEqual(['x']);
  });

  it('may have an exponent', () => {
    const answers = (share, weight) => {
      const features = fromText(`features:
        x: { filter: percentage, percentage: ${share} }
        y: { filter: ramp, start: 2020-01-01, end: 2020-01-02, to: ${share} }
        z: { filter: on, variants: [{ name: a, weight: ${weight} }, { name: b, weight: 30 }] }`);
      return Array.from({ length: 200 }, (_, id) => {
        const set = features.evaluate({ user: { id } });
        return [set.toJSON(), set.variant('z')];
      });
    };
    expect(answers('1.25E+01', '1.0E+02')).toEqual(answers('12.5', '100'));
    expect(answers('"125e-1%"', '1e2')).toEqual(answers('12.5', '100'));
  });
});

describe('JSON with comments', () => {
  const parts = ['{', '"features"', ':', '{', '"a"', ':', 'true', ',', '"b"', ':', '1', '}', ','];
  parts.push(
    '"environments"',
    ':',
    '{',
    '"production"',
    ':',
    '{',
    '"a"',
    ':',
    'false',
    '}',
    '}',
    '}',
  );

  it.each(['// live\n', '//"a": {, it\'s\r\n', '/* live */', '/**\n * a: "b, # //\n */', '/**/'])(
    'loads with %j at any place',
    (comment) => {
      for (let index = 0; index <= parts.length; index++) {
        const text = parts.toSpliced(index, 0, comment).join('');
        expect([text, on(fromText(text, { environment: 'production' }))]).toEqual([text, ['b']]);
      }
    },
  );

  it.each([
    [
      '{ "features": { "x": { "filter": "queryparam", "name": "to", "value": "//a/*\\"*/" } } }',
      '//a/*"*/',
    ],
    [
      '{ "features": { "x": { "filter": queryparam, "name": to, "value": http://a/* } } }',
      'http://a/*',
    ],
    [
      '# JSON\n{ "features": { "x": { "filter": queryparam, // c\n "name": to, "value": a/*b*/ } } }',
      'a/*b*/',
    ],
    ['{ features: { x: { filter: queryparam, name: to, value: //a } } }', '//a'],
  ])('leaves the slashes in the values of %s', (text, to) => {
    expect(on(fromText(text), { query: { to } })).toEqual(['x']);
  });

  it('gives the true position of a mistake', () => {
    expect(problemsOf('/* one\n two */ { "features": { /* é😀 */ "x": "admn" } }')).toEqual([
      expect.stringMatching(/^2:40 Unknown filter "admn"/),
    ]);
  });

  it.each([
    '{ "features": { "a": true },\n /* live\n "environments": {} }',
    '{ features: { a: true },\n // live\n environments: {} }',
    'features: { a: true }\n/* live */ environments: {}',
  ])('is refused where a comment would swallow a block, as in %j', (text) => {
    expect(problemsOf(text)).toEqual([expect.stringContaining('part of the key after it')]);
  });
});

describe('a file, however it was saved', () => {
  const text = 'features:\n  café: enabled\n  b:\n    filter: usergroup\n    usergroup: cœur€\n';
  const utf16 = (content) => Buffer.from(content, 'utf16le');
  const windows1252 = Buffer.from(text.replace('œ', '\x9c').replace('€', '\x80'), 'latin1');

  it.each([
    ['with a byte-order mark', `\ufeff${text}`],
    ['with CRLF', text.replaceAll('\n', '\r\n')],
    ['with CR', text.replaceAll('\n', '\r')],
    ['as UTF-16 LE', utf16(`\ufeff${text}`)],
    ['as UTF-16 BE', utf16(`\ufeff${text}`).swap16()],
    ['as UTF-16 LE with no mark', utf16(text)],
    ['as UTF-16 BE with no mark', utf16(text).swap16()],
    ['as Windows-1252', windows1252],
  ])('gives the same flags %s', (_how, content) => {
    expect(on(fromText(content), { user: { groups: ['cœur€'] } })).toEqual(['café', 'b']);
  });

  it('says so when it had to assume Windows-1252', async () => {
    const features = fromText(windows1252);
    await null;
    expect(features.problems[0].message).toMatch(/:2:6 .*read as Windows-1252/);
  });

  it('is refused in a mixed or unknown encoding, or when it is not text', () => {
    const mixed = Buffer.concat([Buffer.from(text), Buffer.from('  thé: on', 'latin1')]);
    expect(problemsOf(mixed)).toEqual([expect.stringMatching(/^6:5 This is not UTF-8/)]);
    const cyrillic = Buffer.from('features:\n  \xf1\xef\xe8\xf1\xea\xe8: on', 'latin1');
    expect(problemsOf(cyrillic)).toEqual([expect.stringMatching(/^2:3 .*not Windows-1252 either/)]);
    expect(problemsOf(`${text}\0\0\0`)).toEqual([expect.stringMatching(/^6:1 .*damaged/)]);
    expect(problemsOf(utf16(text).subarray(0, -1))).toEqual([expect.stringContaining('damaged')]);
  });
});

describe('metadata', () => {
  it.each(['a', '[a]', '{ a: [1] }', '{ a: }'])('may not be %s', (metadata) => {
    expect(problemsOf(`features:\n  x: { filter: admin, metadata: ${metadata} }`)).toEqual([
      expect.stringContaining('It must be a mapping of names to texts, numbers or booleans'),
    ]);
  });

  it("stays a parameter of an app's own filter", () => {
    const filters = { plan: (_context, { metadata }) => metadata.plans.includes('pro') };
    const text = 'features:\n  x: { filter: plan, metadata: { plans: [pro] } }';
    expect(fromText(text, { filters }).evaluate().has('x')).toBe(true);
  });
});
