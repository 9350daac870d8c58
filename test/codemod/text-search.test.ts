import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { cli } from '../support/cli';
import { tempFolder } from '../support/flags';
import { project, retired } from '../support/retire';

const X = "req.features.has('x')";
const KEPT = { code: 1, config: expect.stringContaining('x: admin') };
const GONE = { code: 0, config: 'features:\n  y: loggedin\n' };

describe("retire's search of all text", () => {
  it.each([
    ['a.js', "flags.isOn('x')", '1:13'],
    ['a.js', 'await client.getBooleanValue(`x`, false)', '1:31'],
    ['a.js', "new Flags(req).has('x')", '1:21'],
    ['a.js', "const on = new Set(req.features);\non.has('x')", '2:9'],
    ['a.js', "const WANTED = 'y,x'", '1:19'],
    ['a.js', 'if (res.locals.flags.x) f()', '1:22'],
    ['a.njk', "{% macro m(params) %}{{ params.features.has('x') }}{% endmacro %}", '1:45'],
    ['a.njk', "{{ nav([{ feature: ['x', 'y'] }]) }}", '1:22'],
    ['a.njk', '{{ gate(name="x") }}', '1:15'],
    ['a.njk', '<div data-feature="x">', '1:20'],
    ['a.njk', "<script>if (FLAGS.includes('x')) f()</script>", '1:29'],
    ['a.njk', '<a href="/preview/x">Try it</a>', '1:19'],
    ['a.js', "req.flags.test('x')", '1:17'],
    ['a.js', "fetch('/api/flags/x')", '1:19'],
    ['a.js', 'const all = keyed([...req.features]);\nconst { x } = all;', '2:9'],
    ['a.njk', '<p data-needs="y x">', '1:18'],
    ['a.scss', '.feat { &--x { top: 0 } }', '1:12'],
    ['a.scss', "@use 'mine';\n@include mine.feature-toggle(x) { a { top: 0 } }", '2:1'],
    ['a.astro', "{isOn('x') && <b/>}", '1:8'],
    ['a.styl', 'html.feat--x a', '1:6'],
    ['a.sass', '+feature-toggle(x)', '1:17'],
    ['nav.yml', 'needs: [y, x]', '1:12'],
    ['Makefile', 'flags set "x" on', '1:12'],
    ['a.txt', Buffer.from('\ufeffisOn("x")', 'utf16le'), '1:8'],
  ])('keeps the entry for %s: %s', async (name, text, place) => {
    const files = { 'b.js': `f(${X});` };
    const result = await retired(name, text, '--on', files);
    expect(result).toMatchObject({ ...KEPT, stderr: expect.stringContaining('--force') });
    expect(result.stderr).toContain(`${name}:${place}  left`);
    expect(await retired(name, text, '--on --force', files)).toMatchObject(GONE);

    const onlyX = { 'features.yml': 'features:\n  x: admin\n', 'b.js': '', [name]: text };
    expect((await project(onlyX).run('check', '--json')).stdout).not.toContain('"unused"');
  });

  it.each([
    ['a.js', "import 'x'; require('x'); res.render('x'); // 'x'"],
    ['a.njk', "{% include 'x' %}{# 'x' #}<input id=\"x\" name='x'>"],
    ['package-lock.json', '{ "x": 1 }'],
    ['a.png', Buffer.from('\x89PNG\0"x"', 'latin1')],
    ['a.md', 'The x axis. <!-- express-features-ignore -->\n`x`'],
  ])('passes over %s: %s', async (name, text) => {
    expect(await retired(name, text, '--on', { 'b.js': '' })).toMatchObject(GONE);
  });

  it('looks for a client flag as a key in browser code', async () => {
    const files = { 'features.yml': 'features:\n  x: { filter: admin, client: true }' };
    expect(await retired('a.js', 'if (on.x) f();', '--on', files)).toMatchObject({ code: 1 });
  });

  it('keeps a byte-order mark, and leaves a file that is not UTF-8 as it is', async () => {
    const latin1 = Buffer.from(`f('é', ${X});`, 'latin1');
    const app = project({ 'a.js': `\ufefff('é', ${X});\r\n`, 'b.js': latin1 });
    const { code, stderr } = await app.run('retire', 'x', '--on', '--write', '--force');
    expect([code, app.read('a.js')]).toEqual([1, "\ufefff('é', true);\r\n"]);
    expect(readFileSync(join(app.folder, 'b.js'))).toEqual(latin1);
    expect(stderr).toMatch(/b.js:1:25 {2}left .*not UTF-8/);
  });

  it('is not forced past a certain use', async () => {
    const result = await retired('a.js', "const guard = requireFeature('x');", '--on --force');
    expect(result).toMatchObject({ ...KEPT, stderr: expect.not.stringContaining('--force') });
  });

  it.each([
    ['nothing else reads it', '', GONE],
    ['a wrapper gets it', 'isOn(Names.X);', KEPT],
    ['its object is looped over', 'Object.values(Names).map(isOn);', KEPT],
    ['it is looked up by a variable', 'isOn(Names[key]);', KEPT],
  ])('judges a constant with the name, when %s', async (_when, other, expected) => {
    const head = "const Names = require('./names');\n";
    const files = { 'names.js': "module.exports = { X: 'x' };", 'b.js': other && head + other };
    const result = await retired('a.js', `${head}f(req.features.has(Names.X));`, '--on', files);
    expect(result).toMatchObject({ ...expected, text: 'f(true);' });
    expect(result.stderr).toMatch(/names.js:1:2[34] {2}(left|hint)/);
  });

  it('keeps the entry for a constant that is reached under another name', async () => {
    const files = {
      'names.js': "export const Names = { X: 'x' };",
      'all.js': "export { Names as List } from './names';",
      'b.js': "import { List } from './all';\nObject.values(List).map(isOn);",
    };
    const source = "import { Names } from './names';\nf(req.features.has(Names.X));";
    expect(await retired('a.js', source, '--on', files)).toMatchObject(KEPT);
  });

  it('looks beyond the paths that it is given', async () => {
    const { folder, read } = project({
      'src/a.js': `f(${X});`,
      'views/a.njk': "{{ featureEnabled('x') }}",
    });
    const args = ['retire', 'x', join(folder, 'src'), '--on', '--write', '--force'];
    const { code, stderr } = await cli(...args, '--config', join(folder, 'features.yml'));
    expect([code, read('src/a.js'), read('views/a.njk')]).toEqual([
      1,
      'f(true);',
      "{{ featureEnabled('x') }}",
    ]);
    expect(stderr).toMatch(/a.njk:1:19 .*outside the paths/);
  });

  it.each([
    ['that it imports', { 'web/a.js': "require('../shared/nav');" }],
    ['that it imports with other spacing', { 'web/a.js': "require( '../shared/nav' );" }],
    ['in the same repository', { 'web/a.js': '', '.git/HEAD': '' }],
  ])('looks at code outside the app %s', async (_which, files) => {
    const config = {
      'features.yml': '',
      'web/features.yml': 'features:\n  x: admin\n',
      'web/package.json': '{}',
    };
    const { folder } = project({ ...config, 'shared/nav.js': `f(${X});`, ...files });
    const args = [join(folder, 'web'), '--config', join(folder, 'web/features.yml')];
    expect(await cli('retire', 'x', ...args, '--on')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/nav.js:1:20 {2}left .*outside the paths/),
    });
    expect(await cli('check', ...args)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/nav.js:1:20 {2}note/),
    });
  });

  it('reads a linked folder once, and gets out of a circle of links', async () => {
    const app = project({ 'a.js': '' });
    const views = tempFolder({ 'a.njk': "{{ 'a' if featureEnabled('x') }}" });
    for (const name of ['views', 'again']) symlinkSync(views, join(app.folder, name));
    mkdirSync(join(views, 'deep'));
    symlinkSync(app.folder, join(views, 'deep/up'));
    symlinkSync('nowhere', join(views, 'broken'));
    const { code, stdout } = await app.run('retire', 'x', '--on', '--write', '--json');
    expect([code, app.read('views/a.njk'), JSON.parse(stdout).changed.length]).toEqual([
      0,
      "{{ 'a' }}",
      2,
    ]);
  });
});

describe('a repository with two apps', () => {
  async function retireIn(files) {
    const config = 'features:\n  x: admin\n';
    const apps = { 'shop/config/features.yml': config, 'blog/config/features.yml': config };
    const sources = { 'shop/a.js': `f(${X});`, 'blog/a.js': `f(${X});` };
    const { folder, read } = project({ 'features.yml': '', ...apps, ...sources, ...files });
    const options = ['--config', join(folder, 'shop/config/features.yml')];
    const result = await cli('retire', 'x', folder, '--on', '--write', ...options);
    return { ...result, read, check: () => cli('check', folder, ...options) };
  }

  it.each([
    ['one package', { 'package.json': '{}' }],
    ['two packages', { 'shop/package.json': '{}', 'blog/package.json': '{}' }],
  ])("leaves the other app's files alone, in %s", async (_layout, files) => {
    const { code, read, check } = await retireIn(files);
    expect([code, read('shop/a.js'), read('blog/a.js')]).toEqual([0, 'f(true);', `f(${X});`]);
    expect(await check()).toMatchObject({ code: 0 });
  });

  it.each([
    ['is another app if ours has its own start', 'createFeatures({});', 0],
    ['is ours if the config is all that is there', '', 1],
  ])('judges that the package around a config %s', async (_what, start, code) => {
    const inner = { 'inner/features.yml': 'features:\n  x: admin\n', 'inner/a.js': start };
    const { folder, read } = project({ 'package.json': '{}', 'a.js': `f(${X});`, ...inner });
    const args = [join(folder, 'inner'), '--config', join(folder, 'inner/features.yml')];
    const result = await cli('retire', 'x', ...args, '--on', '--write');
    expect([result.code, read('a.js')]).toEqual([code, `f(${X});`]);
  });

  it('lists code in a package that makes its own flags under another name', async () => {
    const text = `const { createFeatures: make } = require('express-features');\nmake({});\nf(${X});`;
    const { code, read } = await retireIn({
      'shop/package.json': '{}',
      'blog/config/features.yml': '',
      'blog/package.json': '{}',
      'blog/a.js': text,
    });
    expect([code, read('blog/a.js')]).toEqual([1, text]);
  });

  it('lists code that both may share', async () => {
    const { code, read, stderr } = await retireIn({ 'shared/a.js': `f(${X});` });
    expect([code, read('shared/a.js')]).toEqual([1, `f(${X});`]);
    expect(stderr).toMatch(/shared\/a.js:1:20 .*blog has flags of its own/);
  });
});
