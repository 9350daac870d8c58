import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { project, retired } from '../support/retire';

const MODULES = {
  'tsconfig.base.json': '{ "compilerOptions": { "paths": { "@app/*": ["./lib/*"] } } } // ours',
  'tsconfig.json': '{ "extends": "./tsconfig.base.json" }',
  'package.json': JSON.stringify({
    imports: { '#lib/*': './lib/*.js' },
    _moduleAliases: { '~': 'lib' },
  }),
  'lib/whole.js': "module.exports = require('express-features').createFeatures({});",
  'lib/named.js':
    "const { createFeatures: make } = require('express-features');\nexports.flags = make({});",
  'lib/index.ts': "export { requireFeature as need } from 'express-features';",
  'lib/all.ts': "export * from './billing';\nexport * from './index';",
  'lib/billing.js': 'exports.requireFeature = (plan) => check(plan);\nexports.features = load();',
};
const READ = "f(flags.evaluate({}).has('x'));";

describe('where a call comes from', () => {
  it.each([
    [`const flags = require('./lib/whole');\n${READ}`, 'f(true);'],
    [`const { flags } = require('./lib/named');\n${READ}`, 'f(true);'],
    [`const flags = require('~/named').flags;\n${READ}`, 'f(true);'],
    [`import flags from '#lib/whole';\n${READ}`, 'f(true);'],
    [
      `import flags = require('@app/whole');\n${READ}`,
      "import flags = require('@app/whole');\nf(true);",
    ],
    [
      `const { flags } = await import('./lib/named.js');\n${READ}`,
      "const { flags } = await import('./lib/named.js');\nf(true);",
    ],
    [
      `const require = createRequire(url);\nconst flags = require('./lib/whole');\n${READ}`,
      'const require = createRequire(url);\nf(true);',
    ],
    [
      `let flags;\nflags = createFeatures({});\n${READ}`,
      'let flags;\nflags = createFeatures({});\nf(true);',
    ],
    ["import { need } from './lib/all';\napp.get('/', need('x'), a);", "app.get('/', a);"],
    ["import { need } from '@app/index';\napp.get('/', need('x'), a);", "app.get('/', a);"],
    [
      "import * as all from 'express-features';\napp.get('/', all.requireFeature('x'), a);",
      "app.get('/', a);",
    ],
    [
      "app.get('/', ({ features }, res) => f(features.has('x')));",
      "app.get('/', ({ features }, res) => f(true));",
    ],
    [
      "class A { constructor(private all: Features) {} m() { f(this.all.current().has('x')); } }",
      'class A { constructor(private all: Features) {} m() { f(true); } }',
    ],
  ])('follows %s', async (source, text) => {
    expect(await retired('a.ts', source, '--on', MODULES)).toMatchObject({ code: 0, text });
  });

  it.each([
    "import { requireFeature } from './lib/billing';\napp.get('/', requireFeature('x'), a);",
    "const { requireFeature } = require('plans');\napp.get('/', requireFeature('x'), a);",
    "function requireFeature() {}\napp.get('/', requireFeature('x'), a);",
    "import { features } from 'geo';\nf(features.has('x'));",
    "import { features } from './lib/billing';\nf(features.has('x'));",
    "import { FeatureSet } from 'geo';\n(set: FeatureSet) => set.has('x');",
    "maps.filter((features) => features.has('x'));",
    "maps.filter(({ features }) => features.has('x'));",
    "quotes.filter((request) => request.features.has('x'));",
    "const tenant = createFeatures({ config: 'tenant.yml' });\ntenant.evaluate({}).has('x');",
    "const inline = createFeatures({ config: { features } });\ninline.evaluate({}).has('x');",
    "jobs.map((req) => req.features.has('x'));",
    "res.locals.features = new Set(names);\nf(res.locals.features.has('x'));",
    "f(app.locals.features.has('x'));",
    "import { cache } from 'cache';\nclass A { @cache.keyed('x') m() {} }",
  ])('leaves and lists %s', async (text) => {
    expect(await retired('a.ts', text, '--on', MODULES)).toMatchObject({
      code: 1,
      text,
      stderr: expect.stringContaining('may be a use'),
    });
  });

  it('follows a name through a path alias', async () => {
    const files = { ...MODULES, 'lib/names.ts': "export enum Names { L = 'x' }" };
    const using = (read) =>
      `import { Names } from '@app/names';\nf(${read}.features.has(Names.L));`;
    expect(await retired('a.ts', using('req'), '--on', files)).toMatchObject({
      code: 0,
      text: 'f(true);',
    });
    expect(await retired('a.ts', using('ctx'), '--on', files)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('a.ts:2:20  left'),
    });
  });

  it('finds a guard in a file that has none of our words', async () => {
    const route = (name) => `import { need } from './lib';\napp.get('/', need(${name}), a);`;
    const check = async (text) => (await project({ ...MODULES, 'a.js': text }).run('check')).stdout;
    expect(await check(route("'z'"))).toContain('undeclared  "z"');
    for (const text of [route('name'), `${route('name')} {`]) {
      expect(await check(text)).toContain('"x" may be unused');
      expect(await retired('a.js', text, '--on', MODULES)).toMatchObject({ code: 1, text });
    }
  });

  it('follows a package of the same repository', async () => {
    const app = project({
      'node_modules/.keep': '',
      'names/package.json': '{ "exports": "./all.js" }',
      'names/all.js': "export const X = 'x';",
      'a.js': "import { X } from 'names';\nf(req.features.has(X));",
    });
    symlinkSync(join(app.folder, 'names'), join(app.folder, 'node_modules/names'));
    expect([(await app.run('retire', 'x', '--on', '--write')).code, app.read('a.js')]).toEqual([
      0,
      'f(true);',
    ]);
  });

  it.each([
    ["{% macro featureEnabled(n) %}{% endmacro %}{{ featureEnabled('x') }}", ''],
    ["{{ featureEnabled('x') }}", "env.addGlobal('featureEnabled', (plan) => isPaid(plan));"],
    ["{{ 'x' in features }}", "res.render('a', { features: house.features });"],
    ["{{ 'x' in features }}", "const plan = () => ({ features: row.split(' ') });"],
    ["{{ features.has('x') }}", 'app.locals.features = new Set(names);'],
  ])("leaves %s where the name is the app's own: %s", async (text, script) => {
    expect(await retired('a.njk', text, '--on', { 'a.js': script })).toMatchObject({
      code: 1,
      text,
    });
  });
});

describe('a wrapper that package.json names', () => {
  const naming = (...wrappers) => ({
    'package.json': JSON.stringify({ 'express-features': { wrappers } }),
    'flags.js':
      'const features = createFeatures({});\nexports.isOn = (req, name) => features.evaluate(req).has(name);',
  });

  it.each([
    ['flags.isOn', 'a.js', "if (flags.isOn(req, 'x')) f();", 'f();'],
    ['flags.isOn', 'a.js', "f(this.flags?.isOn('x') ? a : b);", 'f(a);'],
    ['isOn', 'a.js', "const { isOn: on } = require('./flags');\nif (on(req, 'x')) f();", 'f();'],
    ['getBooleanValue', 'a.mjs', "if (await client.getBooleanValue('x', false)) f();", 'f();'],
    ['flags.isOn', 'a.njk', "{% if flags.isOn('x') %}a{% else %}b{% endif %}", 'a'],
  ])('%s is a read in %s: %s', async (wrapper, name, source, text) => {
    const files = naming(wrapper, 'isOn');
    expect(await retired(name, source, '--on', files)).toMatchObject({ code: 0, text });
    const handler = name.endsWith('js') ? `async function handle() { ${source} }` : source;
    const { stdout } = await project({ ...files, [name]: handler }).run('check');
    expect(stdout).toMatch(/^\S+ {2}unused {2}"y" [^\n]*\n1 problem/);
  });

  it.each([
    ["isOn('x').then(f);", /not used as true or false/],
    ["await isOn('y');\nreturn isOn('x');", /not awaited/],
    ["app.get('/', isOn('x'), a);", /not used as true or false/],
    ["isOn(load(), 'x');", /side effects/],
    ["const later = () => isOn('x');", /may be a promise/],
    ["isOn(req, name, 'x');", /more than one name/],
    ['isOn(name);', /can't be worked out/],
    ["import { isOn } from './lamp';\nisOn('x');", /may be a use/],
  ])('leaves %s', async (text, message) => {
    const files = { ...naming('isOn'), 'lamp.js': 'export const isOn = (room) => lit[room];' };
    const source = text.includes('await') ? `async function f() {\n${text}\n}` : text;
    expect(await retired('a.js', source, '--on', files)).toMatchObject({
      code: 1,
      text: source,
      stderr: expect.stringMatching(message),
    });
  });

  it('is async if it returns a promise', async () => {
    const text =
      "const client = { isOn: (n) => Promise.resolve(features.has(n)) };\nconst on = client.isOn('x');";
    expect(await retired('a.js', text, '--on', naming('isOn'))).toMatchObject({ code: 1, text });
  });

  it('has its misspelt names found by check', async () => {
    const { stdout } = await project({ ...naming('isOn'), 'a.js': "isOn('z')" }).run('check');
    expect(stdout).toContain('a.js:1:6  undeclared');
  });

  describe('in a file that lacks the word "feature"', () => {
    const IMPORT = "const { isOn } = require('./toggles');\n";
    const definedAs = (body) => ({
      ...naming('isOn'),
      'features.yml': 'features:\n  x: admin\n',
      'setup.js': 'exports.flags = createFeatures({});',
      'flags.js': 'exports.ask = (req, name) => req.flags.has(name);',
      'toggles.js': `const { flags } = require('./setup');
const { ask } = require('./flags');
exports.isOn = (req, name) => ${body};`,
    });
    const check = async (files, call) =>
      (await project({ ...files, 'a.js': `${IMPORT}(req) => ${call};` }).run('check')).stdout;

    it.each(['flags.evaluate(req).has(name)', 'req.flags.has(name)', 'ask(req, name)'])(
      'has its calls found and retired, if it returns %s',
      async (body) => {
        const files = definedAs(body);
        expect(await check(files, "isOn(req, 'x')")).toBe('No problems found.\n');
        expect(await check(files, "isOn(req, 'z')")).toContain('a.js:2:20  undeclared');
        expect(await retired('a.js', `${IMPORT}if (isOn(req, 'x')) f();`, '--on', files)).toEqual(
          expect.objectContaining({ code: 0, text: 'f();' }),
        );
      },
    );

    it('has its calls taken for possible uses, if it is not seen to read a flag', async () => {
      const files = definedAs('req.answers[name]');
      expect(await check(files, "isOn(req, 'x')")).toBe('No problems found.\n');
      expect(await check(files, "isOn(req, 'z')")).toMatch(/note {2}"z" is used but not declared/);
      expect(await check(files, 'isOn(req, req.name)')).toContain('may be unused');
      const text = `${IMPORT}isOn(req, req.name);`;
      expect(await retired('a.js', text, '--on', files)).toMatchObject({ code: 1, text });
    });
  });

  it.each([
    "<% if (isOn('z')) { %>New<% } %>",
    "<%= feature %>{{ 'New' if isOn('z') }}",
    "<%= feature %>{{ 'New' if 'z' in features }}",
    "<p>{{isOn 'z'}}</p>",
  ])('is found in an HTML file for any engine: %s', async (text) => {
    const { stdout } = await project({ ...naming('isOn'), 'a.html': text }).run('check');
    expect(stdout).toContain('undeclared  "z"');
  });

  it('must be named in the right form', async () => {
    const files = { 'a.js': '', 'package.json': '{ "express-features": { "wrapper": ["isOn"] } }' };
    expect(await project(files).run('check')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('must look like { "wrappers"'),
    });
  });
});
