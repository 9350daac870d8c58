import { project, retired } from '../support/retire';

const W = 'withFeatures(features, { x: true }, ';
const F = 'forceFeatures(features, { x: true })';
const VARIANTS = {
  'features.yml':
    'features:\n  x: { filter: enabled, variants: [{ name: a, weight: 1 }, { name: b, weight: 1 }] }\n',
};

describe('retiring a flag that tests force', () => {
  it.each([
    [`it('a', () => ${W}() => get('/')));`, "it('a', () => get('/'));"],
    [`it('a', () => ${W}async () => f(await g())));`, "it('a', async () => f(await g()));"],
    [
      `it('a', (t) =>\n  ${W}async () => {\n    // Why.\n    await f(t, \`a\n    b\`);\n  }));`,
      "it('a', async (t) => {\n  // Why.\n  await f(t, `a\n    b`);\n});",
    ],
    [
      `async () => {\n  await ${W}async () => {\n    const a = await f();\n    g(a);\n  });\n  h();\n};`,
      'async () => {\n  const a = await f();\n  g(a);\n  h();\n};',
    ],
    [
      `async (a) => {\n  await ${W}async () => {\n    const a = await f();\n  });\n  h(a);\n};`,
      'async (a) => {\n  {\n    const a = await f();\n  }\n  h(a);\n};',
    ],
    [
      `it('a', function () {\n  f();\n  return ${W}async function () {\n    await g();\n  });\n});`,
      "it('a', async function () {\n  f();\n  await g();\n});",
    ],
    [`() => { return ${W}async () => f(await g())); };`, 'async () => { return f(await g()); };'],
    [`async () => await ${W}async () => { await f(); });`, 'async () => { await f(); };'],
    [`const a = await ${W}async () => await f());`, 'const a = await f();'],
    [`async () => f(await ${W}() => b || c));`, 'async () => f(await (b || c));'],
    [`${W}() => {\n  f();\n});`, 'f();'],
    [
      `function* g() { return ${W}async () => f()); }`,
      'function* g() { return (async () => f())(); }',
    ],
    [`${W}check);`, 'check();'],
    [`${W}async () => { await f(); }).then(done);`, '(async () => { await f(); })().then(done);'],
    [
      `async () => { await ${W}() => { return f(); }); g(); };`,
      'async () => { await (() => { return f(); })(); g(); };',
    ],
    [`${W}function () { this.f(); });`, '(function () { this.f(); })();'],
    [`var a;\n${W}() => { var a = 1; });\nf(a);`, 'var a;\n(() => { var a = 1; })();\nf(a);'],
    [
      `() => { try { return ${W}async () => f()); } catch {} };`,
      '() => { try { return (async () => f())(); } catch {} };',
    ],
    [
      `${W}() => withFeatures(features, { y: true }, f));`,
      'withFeatures(features, { y: true }, f);',
    ],
    [
      "withFeatures(features, { 'x': true, y: false }, f);",
      'withFeatures(features, { y: false }, f);',
    ],
    ['withFeatures(features, { ...all, x: true }, f);', 'withFeatures(features, { ...all }, f);'],
    ["const X = 'x';\nwithFeatures(features, { [X]: true }, f);", 'f();'],
    [
      'const ON = { x: true };\nwithFeatures(features, ON, f);\nwithFeatures(features, ON, g);',
      'f();\ng();',
    ],
    [
      'const ON = { x: true, y: true } as const;\nwithFeatures(features, { ...ON }, f);',
      'const ON = { y: true } as const;\nwithFeatures(features, { ...ON }, f);',
    ],
    ['withFeatures(load(), { x: true }, f);', 'withFeatures(load(), { }, f);'],

    [
      `describe('a', () => {\n  let lift: () => void;\n  beforeAll(() => {\n    lift = ${F};\n  });\n  afterAll(() => lift());\n\n  it('b', f);\n});`,
      "describe('a', () => {\n  it('b', f);\n});",
    ],
    [
      `let lift;\nbeforeEach(() => {\n  f();\n  lift = ${F};\n});\nafterEach(() => {\n  lift?.();\n  g();\n});`,
      'beforeEach(() => {\n  f();\n});\nafterEach(() => {\n  g();\n});',
    ],
    [`let lift;\nbefore(() => (lift = ${F}));\nafter(() => lift());\nf();`, 'f();'],
    [`const lift = ${F};\nafterAll(lift);\nf();`, 'f();'],
    [`test('a', (t) => {\n  t.after(${F});\n  f();\n});`, "test('a', (t) => {\n  f();\n});"],
    [`${F};`, ''],
    [
      'const ON = { ...all, x: true };\nforceFeatures(features, { ...ON });',
      'const ON = { ...all };\nforceFeatures(features, { ...ON });',
    ],
    [`lifts.push(${F});`, 'lifts.push(forceFeatures(features, { }));'],
    [
      `let lift;\nlift = ${F};\nlift = other();\nlift();`,
      'let lift;\nlift = forceFeatures(features, { });\nlift = other();\nlift();',
    ],
    ['forceFeatures(features, { y: true, x: true });', 'forceFeatures(features, { y: true });'],

    [
      "describe.each(featureCombinations(['x', 'y']))('%j', (all) => withFeatures(features, all, () => f(all.x ? a : b, all.y)));",
      "describe.each(featureCombinations(['y']))('%j', (all) => withFeatures(features, all, () => f(a, all.y)));",
    ],
    [
      "const list = featureCombinations(['y', 'x']);\nfor (const all of list) if (all['x']) f(JSON.stringify(all));",
      "const list = featureCombinations(['y']);\nfor (const all of list) f(JSON.stringify(all));",
    ],
    [
      "featureCombinations(['x']).forEach((all) => withFeatures(features, all, f));",
      'featureCombinations([]).forEach((all) => withFeatures(features, all, f));',
    ],
  ])('rewrites %s', async (source, text) => {
    expect(await retired('a.test.ts', source, '--on')).toMatchObject({ code: 0, text });
  });

  it('drops the imports that only forced it, and keeps quiet about their modules', async () => {
    const source = `const { withFeatures: using } = require('express-features/testing');
const { features } = require('./app');
using(features, { x: false }, f);`;
    const result = await retired('a.test.js', source, '--off', { 'app.js': '' });
    expect(result).toMatchObject({ code: 0, text: 'f();' });
    expect(result.stderr).not.toContain('app.js');
  });

  it.each([
    [`${W}f);`, '--off'],
    [`${F};`, '--off'],
    ['withFeatures(features, { x: false, y: true }, f);', '--on'],
    ["withFeatures(features, { x: 'b' }, f);", '--on --variant a', VARIANTS],
    ["withFeatures(features, { x: 'b' }, f);", '--off', VARIANTS],
  ])('lists %s as a test to delete, with %s', async (source, side, files = {}) => {
    expect(await retired('a.js', source, `${side} --force`, files)).toMatchObject({
      code: 1,
      text: source,
      stderr: expect.stringMatching(
        /a.js:1:2[67] {2}left {2}This test forces the side that goes. Delete/,
      ),
    });
  });

  it('unwraps a test of the variant that is kept', async () => {
    const source = `withFeatures(features, { x: 'a' }, f);\n${W}g);`;
    const result = await retired('a.js', source, '--on --variant a', VARIANTS);
    expect(result).toMatchObject({ code: 0, text: 'f();\ng();' });
  });

  it.each([
    ['withFeatures(features, { x: isOn }, f);', /answer is not written out/],
    ['const ON = { x: true, y: true };\nwithFeatures(features, ON, () => f(ON));', /shared/],
    [`import { withFeatures } from 'other';\n${W}f);`, /not known to come from/],
    ["featureCombinations(['x']).forEach((all) => f(all));", /may read its answer/],
    ["for (const { x } of featureCombinations(['x'])) f(x);", /may read its answer/],
  ])('leaves and lists %s', async (source, message) => {
    expect(await retired('a.js', source, '--on')).toMatchObject({
      code: 1,
      text: source,
      stderr: expect.stringMatching(message),
    });
  });

  it.each([
    ['a list item', { 'b.njk': "{% set menu = [{ feature: 'x' }] %}{{ menu | enabledItems }}" }],
    ['a possible use', { 'b.js': "isOn('x');" }],
    ['a name that is not written out', { 'b.js': '(req) => req.features.has(name);' }],
    ['a file that does not parse', { 'b.js': "req.features.has('x'" }],
    ['a use beside the word', { 'b.pug': "//- See withFeatures.\nif featureEnabled('x')" }],
  ])('keeps forcing it while %s keeps the flag', async (_what, files) => {
    const source = `const X = 'x';\nwithFeatures(features, { [X]: true }, f);`;
    const result = await retired('a.js', source, '--on', files);
    expect(result).toMatchObject({ code: 1, text: source });
    expect(result.stderr).not.toContain('a.js');
  });

  it('stops forcing it once --force has passed over a possible use', async () => {
    const result = await retired('a.js', `${W}f);`, '--on --force', { 'b.js': "isOn('x');" });
    expect(result).toMatchObject({ code: 0, text: 'f();' });
  });

  it('gives the line on disk of what is left in a test that it holds back', async () => {
    const source = `${F};\n${W}() => {\n  f();\n});\nisOn('x');\n`;
    expect(await retired('a.js', source, '--on')).toMatchObject({
      text: source,
      stderr: expect.stringMatching(/a.js:5:7 {2}left/),
    });
  });

  it('has check report a forced name that is not declared', async () => {
    const { stdout } = await project({ 'a.js': 'forceFeatures(features, { z: true });' }).run(
      'check',
    );
    expect(stdout).toMatch(/a.js:1:27 {2}undeclared {2}"z"/);
  });
});
