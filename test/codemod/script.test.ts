import { project, retired } from '../support/retire';

const X = "req.features.has('x')";
const Y = "req.features.has('y')";
const GUARD = "import { requireFeature } from 'express-features';\n";

describe('retiring from scripts', () => {
  it.each([
    [`f(${X} ? a : b);`, 'f(a);', 'f(b);'],
    [`if (!${X} && ok) f();\ng();`, 'g();', 'if (ok) f();\ng();'],
    [`if (user.ok || (${X})) f();`, 'f();', 'if (user.ok) f();'],
    [`if (log() && ${X}) f();`, 'if (log()) f();', 'if (log() && false) f();'],
    [`if (${Y} && ${X}) f();`, `if (${Y}) f();`, ''],
    [`if (!${Y} || ${X}) f();`, 'f();', `if (!${Y}) f();`],
    [
      `if (req.features.variant('y') === 'a' && !${X}) f();`,
      '',
      "if (req.features.variant('y') === 'a') f();",
    ],
    [`v = ${Y} && ${X};`, `v = ${Y};`, 'v = false;'],
    [
      `if (seen.has(f()) && ${X}) g();`,
      'if (seen.has(f())) g();',
      'if (seen.has(f()) && false) g();',
    ],
    [`v = count && ${X};`, 'v = count && true;', 'v = count && false;'],
    [`v = 2 * (${X} ? a + 1 : b);`, 'v = 2 * (a + 1);', 'v = 2 * b;'],
    [`f = () => ${X} ? {} : [];`, 'f = () => ({});', 'f = () => [];'],
    [`(${X} ? a.m : n)();`, '(true ? a.m : n)();', 'n();'],
    [`if (a) f(); else if (${X}) g(); else h();`, 'if (a) f(); else g();', 'if (a) f(); else h();'],
    [`if (a) { f(); } else if (${X}) { g(); }`, 'if (a) { f(); } else { g(); }', 'if (a) { f(); }'],
    [`v = { a, ...(${X} && { b }) };`, 'v = { a, b };', 'v = { a };'],
    [`v = [a, ...(${X} ? [b, c] : [])];`, 'v = [a, b, c];', 'v = [a];'],
    [`f(...(${X} ? [] : more));`, 'f();', 'f(...more);'],
    [`v = { a, ...(${X} ? { a: 2 } : {}) };`, 'v = { a, ...{ a: 2 } };', 'v = { a };'],
    [
      `v = [a, ${X} && b].filter(Boolean);`,
      'v = [a, b].filter(Boolean);',
      'v = [a].filter(Boolean);',
    ],
    [`v = \`a\${${X} ? '-new' : ''} \${b}\`;`, 'v = `a-new ${b}`;', 'v = `a ${b}`;'],
    [`if (${X} && (a || b)) f();`, 'if (a || b) f();', ''],
    [
      "router.param('id', login);\nrouter.get('/:id', requireFeature('x'), a);",
      "router.param('id', login);\nrouter.get('/:id', a);",
      "router.param('id', login);\nrouter.get('/:id', (_req, _res, next) => next('route'));",
    ],
    [
      "secure.get('/', requireFeature('x'), a);",
      "secure.get('/', a);",
      "secure.get('/', (_req, _res, next) => next('route'));",
    ],
    [`if (Boolean(${X})) f();`, 'f();', ''],
    [
      `const list = ${X} ? load() : undefined;\nf(list?.name);`,
      'const list = load();\nf(list?.name);',
      'const list = false ? load() : undefined;\nf(list?.name);',
    ],
    [
      "const route = app.route('/');\nroute.get(login, requireFeature('x'), a);",
      "const route = app.route('/');\nroute.get(login, a);",
      "const route = app.route('/');\nroute.get(login, (_req, _res, next) => next('route'));",
    ],
    [
      "(r) => r.get(first, requireFeature('x'), (_req, res) => res.end());",
      '(r) => r.get(first, (_req, res) => res.end());',
      "(r) => r.get(first, (_req, _res, next) => next('route'));",
    ],
    [
      "app.all('/b/*', requireFeature('x'), requireFeature('y'));",
      "app.all('/b/*', requireFeature('y'));",
      "app.all('/b/*', (_req, _res, next) => next('router'));",
    ],
    [`const v = ${X} ? [1] : [];`, 'const v = [1];', 'const v = false ? [1] : [];'],
    [
      `v = a && // why\n  ${X} && b;`,
      'v = a && // why\n  true && b;',
      'v = a && // why\n  false && b;',
    ],
    ["f(req.features.variant('x') ?? 'b');", "f('b');", "f('b');"],
    [`if (true) ${X} && f();`, 'if (true) f();', 'if (true) false;'],
    [`const on = ${X};\nif (on) f({ on });`, 'const on = true;\nf({ on });', ''],
    [`a = 1\nif (${X}) { [b] = c }`, 'a = 1\n;[b] = c', 'a = 1\n'],
    [
      `let a;\nif (${X}) {\n  let a = 1;\n  f(a);\n}`,
      'let a;\n{\n  let a = 1;\n  f(a);\n}',
      'let a;\n',
    ],
    [`if (${X}) { var a = 1; }\nf(a);`, 'var a = 1;\nf(a);', 'if (false) { var a = 1; }\nf(a);'],
    [
      `f(features.evaluate({ user }).value('x', 3), res.locals.features.variant('x') === 'a');`,
      'f(3, false);',
      'f(3, false);',
    ],
    [
      "const NAME = 'x';\nconst { features } = req;\nf(features.has(NAME));",
      'f(true);',
      'f(false);',
    ],
    [`req.features.add('x', () => ok);\nf(${X});`, 'f(true);', 'f(false);'],
    [
      `${GUARD}app.get('/', requireFeature('x'), a);\napp.get('/', b);`,
      "app.get('/', a);\napp.get('/', b);",
      "app.get('/', b);",
    ],
    [
      "app.get('/', log, requireFeature('x'), a);",
      "app.get('/', log, a);",
      "app.get('/', log, (_req, _res, next) => next('route'));",
    ],
    [
      "app.get('/', requireFeature('x', { not: true, otherwise: 410 }), a);",
      "app.get('/', (_req, res) => res.sendStatus(410));",
      "app.get('/', a);",
    ],
    [
      "app.get('/', requireFeature(['x', 'y']), a).post('/', b);",
      "app.get('/', requireFeature(['y']), a).post('/', b);",
      "app.post('/', b);",
    ],
    [
      "app.use('/b', flags.requireFeature('x', { mount: beta }));\nf();",
      "app.use('/b', beta);\nf();",
      'f();',
    ],
    [
      "app.use('/b', requireFeature('x'), beta);",
      "app.use('/b', beta);",
      "app.use('/b', (_req, _res, next) => next('router'));",
    ],
    [
      "g = features.gate('x', async (a) => a, { otherwise: 'skip' });",
      'g = async (a) => a;',
      'g = async (..._args: unknown[]) => undefined;',
    ],
    ["g = features.gate('x', () => 1, { otherwise: () => 2 });", 'g = () => 1;', 'g = () => 2;'],
    [
      'class A {\n  @features.keyed()\n  x() {\n    return 1;\n  }\n}',
      'class A {\n  x() {\n    return 1;\n  }\n}',
      "import { FeatureDisabledError } from 'express-features';\nclass A {\n  x() { throw new FeatureDisabledError('x'); }\n}",
    ],
  ])('rewrites %s', async (source, on, off) => {
    expect(await retired('a.ts', source, '--on')).toMatchObject({ code: 0, text: on });
    expect(await retired('a.ts', source, '--off')).toMatchObject({ code: 0, text: off });
  });

  it('settles an early return, keeps comments, strings and line ends, and drops unused imports', async () => {
    const crlf = (text) => text.replaceAll('\n', '\r\n');
    const source = crlf(`import { fresh, stale } from './pages';
import old from './old';

function home(req) {
  // Which page?
  if (${X}) {
    // The new one.
    const text = \`a
    b\`;
    return fresh(text);
  }

  // The old one.
  const page = old();
  return stale(page);
}
`);
    expect((await retired('a.js', source, '--on')).text).toBe(
      crlf(
        "import { fresh } from './pages';\n\nfunction home(req) {\n  // Which page?\n  // The new one.\n  const text = `a\n    b`;\n  return fresh(text);\n\n  // The old one.\n}\n",
      ),
    );
    expect((await retired('a.js', source, '--off')).text).toBe(
      crlf(
        "import { stale } from './pages';\nimport old from './old';\n\nfunction home(req) {\n  // Which page?\n\n  // The old one.\n  const page = old();\n  return stale(page);\n}\n",
      ),
    );
  });

  it.each([
    ['req.features.has(name);', /a.ts:1:18 .*can't be worked out/],
    ["product.features.has('x');", /a.ts:1:22 .*may be a use/],
    ["const guard = requireFeature('x');", /a.ts:1:30 .*with certainty/],
    ["app.get('/', requireFeature('x'), build());", /with certainty/],
    ["(route) => route.all(login, requireFeature('x'));", /may be a path or a handler/],
    ["app.route('/b/*all').get(requireFeature('x'));", /may protect later routes/],
    ["app.all('/b/*', requireFeature('y'), requireFeature('x'));", /protecting later routes/],
    [
      "const api = { all: (p, h) => router.all(p, login, h) };\napi.all('/', requireFeature('x'));",
      /may protect later routes/,
    ],
    [
      "const auth = isLive ? [login] : [];\napp.all('/*all', requireFeature('x'), auth);",
      /may be empty/,
    ],
    ["app.all('/b', requireFeature('x'), login);", /seen to be a page/],
    ["app.get('/b/*all', requireFeature('x'), login);", /seen to be a page/],
    ["app.get(paths.beta, requireFeature('x'), login);", /seen to be a page/],
    ["const plans = { menu: [{ feature: 'x' }] };", /enabledItems/],
    [
      "const names = { a: 'x' };\nnames.a = other;\nreq.features.has(names.a);",
      /can't be worked out/,
    ],
    ["this.toggles.has('x');", /may be a use/],
    ["const { has } = req.features; has('x');", /may be a use/],
    ['env.renderString("{{ featureEnabled(\'x\') }}");', /may be a use/],
    ["router.use(BASE, requireFeature('x'));", /with certainty/],
    ["features.evaluate(load()).has('x');", /with certainty/],
    [`if (${X} {`, /a.ts:1:27 .*does not parse/],
  ])('leaves and lists %s, and keeps the config entry', async (source, message) => {
    expect(await retired('a.ts', source, '--off')).toMatchObject({
      code: 1,
      text: source,
      stderr: expect.stringMatching(message),
      config: expect.stringContaining('x: admin'),
    });
  });

  it("leaves alone what is not a flag's, and what a comment says to ignore", async () => {
    const source =
      "const features = new Set();\nfeatures.has('x');\n// express-features-ignore\nreq.features.has(name);";
    expect(await retired('a.js', source, '--on')).toMatchObject({ code: 0, text: source });
  });

  it.each([
    ['nothing else imports', {}, true],
    ['only its test imports', { 'beta.test.js': "require('./beta');" }, true],
    ['other code imports', { 'jobs.js': "import('./beta/index.js');" }, false],
  ])('judges a dropped module that %s', async (_which, files, isHinted) => {
    const source = "const beta = require('./beta');\napp.use('/b', requireFeature('x'), beta);";
    const { code, stderr } = await retired('a.js', source, '--off', {
      'beta/index.js': '',
      ...files,
    });
    expect([code, /beta\/index.js:1:1 {2}hint {2}Nothing renders or imports/.test(stderr)]).toEqual(
      [0, isHinted],
    );
  });

  it('keeps the login check of a route in a variable', async () => {
    const head = "const route = app.route('/');\n";
    const source = `${head}route.all(login, requireFeature('x'));`;
    expect(await retired('a.js', source, '--on')).toMatchObject({
      code: 0,
      text: `${head}route.all(login);`,
    });
    expect(await retired('a.js', source, '--off')).toMatchObject({ code: 1, text: source });
  });

  it('writes JSX as a person would, and keeps React', async () => {
    const page = (inside) =>
      `import React from 'react';\nconst page = (\n  <p>\n${inside}    <B />\n  </p>\n);\n`;
    const source = page(`    {${X} && <React.Suspense />}\n    {${X} ? null : <A />}\n`);
    expect((await retired('a.jsx', source, '--on')).text).toBe(page('    <React.Suspense />\n'));
    expect((await retired('a.jsx', source, '--off')).text).toBe(page('    <A />\n'));
  });

  it('leaves the braces that keep two words of JSX together', async () => {
    const source = `<p>\n  a\n  {${X} && <A />}\n  b\n</p>;`;
    expect((await retired('a.jsx', source, '--off')).text).toBe('<p>\n  a\n  {false}\n  b\n</p>;');
  });

  it.each([
    ['--write', 2],
    ['--json', 5],
  ])('points out by line, with %s, a plain value that is left', async (option, line) => {
    const app = project({
      'a.js': `if (!${X}) {\n  f();\n}\ng();\nres.render('a.njk', { on: ${X} });`,
    });
    const { hints } = JSON.parse((await app.run('retire', 'x', '--on', '--json', option)).stdout);
    expect(hints[0]).toMatchObject({
      line,
      column: 27,
      message: expect.stringMatching(/plain true/),
    });
  });

  it('rewrites the uses around one that a comment says to ignore', async () => {
    const ignored = `// express-features-ignore\nf(${X});\n`;
    expect((await retired('a.js', `${ignored}g(${X});`, '--on')).text).toBe(`${ignored}g(true);`);
  });

  it('leaves an item of a list that a template also reads whole', async () => {
    const text = "const menu = [{ feature: 'x' }, b];";
    const files = { 'a.njk': '{{ menu | enabledItems }}{{ menu[1] }}' };
    expect(await retired('a.js', text, '--off', files)).toMatchObject({ code: 1, text });
  });

  it('takes an item only out of a list that a template filters', async () => {
    const source = "const menu = [{ feature: 'x' }, b];\ntrack([{ feature: 'x' }]);";
    expect(
      await retired('a.js', source, '--off', { 'a.njk': '{{ menu | enabledItems }}' }),
    ).toMatchObject({ code: 1, text: "const menu = [b];\ntrack([{ feature: 'x' }]);" });
  });

  it.each([
    ['mail.txt', `{% if featureEnabled('x') %}`],
    ['sitemap.xml', "{% if 'x' in features %}"],
    ['menu.json', '[{ "feature": "x" }]'],
  ])('keeps a flag that %s seems to use', async (name, text) => {
    expect(await retired(name, text, '--on', { 'a.js': '' })).toMatchObject({ code: 1, text });
  });

  it('keeps the variant that is chosen, and needs one chosen', async () => {
    const files = {
      'features.yml': 'features:\n  x: { filter: on, variants: [a, { name: b, value: { n: 1 } }] }',
    };
    const source = "f(req.features.variant('x') !== 'a', req.features.value('x', {}).n);";
    expect(await retired('a.js', source, '--on', files)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--variant'),
    });
    expect(await retired('a.js', source, '--on --variant b', files)).toMatchObject({
      code: 0,
      text: 'f(true, {"n":1}.n);',
    });
  });
});
