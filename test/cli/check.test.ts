import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { cli } from '../support/cli';
import { open, tempFolder } from '../support/flags';
import { project, retired } from '../support/retire';

async function findings(files, ...options) {
  const { stdout, code } = await project(files).run('check', '--json', ...options);
  const found = JSON.parse(stdout).findings.map(({ file, line, column, kind, level, flag }) => {
    return [`${file.split('/').at(-1)}:${line}:${column}`, level === 'note' && 'note', kind, flag]
      .filter(Boolean)
      .join(' ');
  });
  return { code, found };
}

const ONLY_X = { 'features.yml': 'features:\n  x: admin\n' };

describe('check', () => {
  it.each([
    ['a.js', "req.features.has('x')"],
    ['a.js', 'res.locals.features?.value(`x`, 1)'],
    ['a.js', "app.get('/', (r, res) => { const set = r.features; set.variant('x'); })"],
    ['a.js', "const { requireFeature: need } = require('express-features'); need(['x'])"],
    ['a.ts', "import { requireFeature as need } from 'express-features'; need('x' as const)"],
    ['a.ts', "function f(set: FeatureSet) { return set.explain('x'); }"],
    ['a.ts', "enum Flag { X = 'x' } features.gate(Flag.X, f)"],
    ['a.ts', 'class A { @features.keyed() x(@Inject() a) {} }'],
    ['a.ts', "import { FLAGS } from './names.js'; () => features.evaluate({}).has(FLAGS.x)"],
    ['a.js', "const { X } = require('./common'); req.features.has(X)"],
    ['a.tsx', "const A = () => <p>{req.features.has('x')}</p>"],
    ['a.njk', "{% set name = 'x' %}{{ featureVariant(name) }}"],
    ['a.html', "{% if 'x' in features %}{% endif %}"],
    ['a.njk', "{% for item in [{ feature: 'x' }] | enabledItems %}{% endfor %}"],
    [
      'a.njk',
      "{{ featuresScript(['x']) }}{% for name in features %}{{ features.explain(name) }}{% endfor %}",
    ],
    ['a.ejs', "<% if (features.has('x')) { %>"],
  ])('sees the use in %s: %s', async (name, text) => {
    const constants = {
      'names.ts': "export const FLAGS = Object.freeze({ x: 'x' });",
      'common.js': "module.exports = { X: 'x' };",
    };
    expect(await findings({ ...ONLY_X, ...constants, [name]: text })).toEqual({
      code: 0,
      found: [],
    });
  });

  it('finds each kind of debt, with its position', async () => {
    const config = `features:
  unused: admin
  late: { filter: admin, expires: 2020-01-01 }
  done: enabled
  switch: { filter: enabled, permanent: true }
  differs: enabled
  base: admin
  styled: { filter: feature, feature: base }
environments: { qa: { differs: disabled } }`;
    const code =
      "req.features.add('extra');\nrequireFeature(['late', 'done', 'switch', 'differs', 'extra']);\nreq.features.has('lat');";
    expect(
      await findings({
        'features.yml': config,
        'a.js': code,
        'a.scss': "a { @include feature-toggle('styled') { top: 0 } }",
      }),
    ).toEqual({
      code: 1,
      found: [
        'a.js:3:18 undeclared lat',
        'a.scss:1:5 unstyled styled',
        'features.yml:2:3 unused unused',
        'features.yml:3:3 overdue late',
        'features.yml:4:3 constant done',
      ],
    });
  });

  it.each([
    ['{ filter: schedule, start: 2020-01-01 }', 'on'],
    ['{ filter: schedule, start: 2020-01-01, end: 2020-02-01 }', 'off'],
    ['{ filter: ramp, start: 2020-01-01, end: 2020-02-01 }', 'on'],
    ['{ filter: percentage, percentage: 100 }', 'on'],
    ['[admin, { filter: schedule, start: 2020-01-01 }]', 'on'],
    ['{ filter: all, of: [admin, { filter: schedule, end: 2020-01-01 }] }', 'off'],
    ['{ filter: not, of: { filter: schedule, end: 2020-01-01 } }', 'on'],
    ['{ filter: enabled, except: { filter: schedule, end: 2020-01-01 } }', 'on'],
    ['{ filter: schedule, start: 2020-01-01, except: admin }', undefined],
    ['{ filter: schedule, start: 2020-01-01, end: 2999-01-01 }', undefined],
    ['{ filter: schedule, start: 2998-01-01, end: 2999-01-01 }', undefined],
    ['{ filter: ramp, start: 2020-01-01, end: 2999-01-01 }', undefined],
    ['{ filter: ramp, start: 2020-01-01, end: 2020-02-01, to: 50 }', undefined],
    ['{ filter: ramp, start: 2020-01-01, end: 2020-02-01, by: user }', undefined],
    ['{ filter: all, of: [admin, { filter: schedule, start: 2020-01-01 }] }', undefined],
  ])('finds that the lasting answer of %s is %s', async (rule, answer) => {
    const files = { 'features.yml': `features:\n  x: ${rule}\n`, 'a.js': "req.features.has('x')" };
    expect((await project(files).run('check')).stdout).toMatch(
      answer ? `constant  "x" is ${answer} for everyone` : 'No problems found.',
    );
  });

  it('does not claim that a flag is unused when a name is unknown, or a file does not parse', async () => {
    expect(await findings({ ...ONLY_X, 'a.js': 'req.features.has(name)' })).toEqual({
      code: 0,
      found: ['a.js:1:18 note unresolved', 'features.yml:2:3 note unused x'],
    });
    expect((await findings({ ...ONLY_X, 'a.js': '\nreq.features.has(' })).found).toEqual([
      'a.js:2:18 unparsable',
      'features.yml:2:3 note unused x',
    ]);
  });

  it('does not fail on code that only looks like flags', async () => {
    const files = {
      'a.js': "req.features.has('x'); (features) => features.has('river'); cache.has('key')",
      'a.html': '<h1>Our features</h1>{{#each x}}',
    };
    expect(await findings({ ...ONLY_X, ...files })).toEqual({
      code: 0,
      found: ['a.js:1:51 note undeclared river'],
    });
  });

  it('respects .gitignore, and skips node_modules and comments', async () => {
    const wrong = "req.features.has('wrong')";
    const files = {
      '.gitignore': 'dist/\n*.gen.js',
      'dist/a.js': wrong,
      'node_modules/a.js': wrong,
      'src/a.gen.js': wrong,
      'src/b.js': `// ${wrong}`,
    };
    const kept = { 'src/.gitignore': '!kept.gen.js', 'src/kept.gen.js': "req.features.has('x')" };
    expect(await findings({ ...ONLY_X, ...files, ...kept })).toEqual({ code: 0, found: [] });
  });

  it("lists the config's mistakes, and takes the app's own filters by name", async () => {
    const files = { 'features.yml': 'features:\n  x: premium\n', 'a.js': "req.features.has('x')" };
    expect(await findings(files)).toEqual({ code: 1, found: ['features.yml:2:6 config'] });
    expect(await findings(files, '--filters', 'premium')).toEqual({ code: 0, found: [] });
  });

  it('takes finding no files for an error', async () => {
    expect(await project({}).run('check')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('No scripts'),
    });
  });
});

describe('init, list, explain and types', () => {
  const text =
    'features:\n  lists: { filter: admin, owner: Web }\n  home-v2: on\nenvironments: { qa: { lists: on } }';
  const run = (...args) => cli(...args, '--config', join(tempFolder({ 'f.yml': text }), 'f.yml'));

  it('init writes a config that loads, once', async () => {
    const config = join(tempFolder(), 'config', 'features.yml');
    expect((await cli('init', '--config', config)).stdout).toContain('featureMiddleware(features)');
    expect([
      existsSync(config),
      open({ config })
        .evaluate({ previews: { 'new-home': true } })
        .toJSON(),
    ]).toEqual([true, ['new-home']]);
    expect(await cli('init', '--config', config)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('already exists'),
    });
  });

  it.each([
    [['list'], 0, /^lists {4}Admins {2}\(Web\)\nhome-v2 {2}Everyone\n$/],
    [['list', '--env', 'qa', '--json'], 0, /"source": "environment"[^]*"summary": "Everyone"/],
    [['explain', 'lists'], 0, /^lists: Off because the visitor is not an admin.\n$/],
    [['explain', 'lists', '--user', '{"groups":["admin"]}', '--json'], 0, /"enabled": true/],
    [['explain', 'list'], 1, /Did you mean "lists"/],
    [['explain', 'lists', '--user', 'ann'], 2, /JSON object/],
    [['types'], 0, /interface FeatureRegistry \{\n {4}lists: true;\n {4}'home-v2': true;\n/],
  ])('%j exits %i', async (args, code, expected) => {
    const result = await run(...args);
    expect([result.code, result.stdout + result.stderr]).toEqual([
      code,
      expect.stringMatching(expected),
    ]);
  });
});

describe('browser code', () => {
  const READS =
    "import { has, value as of } from 'express-features/browser';\nhas('x'); of('x', 1);";
  const CLIENT = { 'features.yml': 'features:\n  x: { filter: admin, client: true }\n' };
  const UNSENT = ['a.js:2:5 unsent x', 'a.js:2:14 unsent x'];

  it.each([
    [{ ...CLIENT, 'a.njk': '{{ featuresScript() }}' }, []],
    [{ ...CLIENT, 'b.js': "import { load } from 'express-features/browser'; await load();" }, []],
    [{ ...ONLY_X, 'a.hbs': "{{{featuresScript 'x'}}}" }, []],
    [{ ...ONLY_X, 'a.njk': '{{ featuresScript() }}' }, UNSENT],
    [CLIENT, UNSENT],
  ])('may read only a flag that something sends (%#)', async (files, found) => {
    expect(await findings({ ...files, 'a.js': READS })).toEqual({
      code: Math.sign(found.length),
      found,
    });
  });

  it('may read only a flag that is declared', async () => {
    const files = {
      ...ONLY_X,
      'a.js':
        "import * as flags from '/express-features/browser';\nflags.variant('z'); req.features.has('x');",
    };
    expect(await findings(files)).toEqual({ code: 1, found: ['a.js:2:15 undeclared z'] });
  });

  it('is retired, with its import', async () => {
    const text =
      "import { has } from 'express-features/browser';\nif (has('x')) showNew();\nelse showOld();\n";
    expect(await retired('a.js', text, '--on')).toMatchObject({ code: 0, text: 'showNew();\n' });
  });
});

describe('a flag that is read as its module loads', () => {
  it.each([
    ["const isOn = features.evaluate().has('x');", 1],
    ["const set = features.evaluate(); app.get('/', (req, res) => res.json(set.has('x')));", 1],
    ["await features.ready(); const isOn = features.evaluate().has('x');", 0],
    ["features.ready().then(() => features.evaluate().has('x'));", 0],
    ["class Page { isOn = features.current().has('x'); }", 0],
    ["const send = features.gate('x', mail);", 0],
  ])('in %s gives %i findings', async (text, count) => {
    const { code, found } = await findings({ ...ONLY_X, 'a.mjs': text });
    expect([code, found]).toEqual([
      count,
      Array(count).fill(expect.stringContaining('read-once x')),
    ]);
  });
});
