import { project, retired } from '../support/retire';

const configAfter = (config, side) => retired('a.js', '', side, { 'features.yml': config });
const NEEDS = '{ filter: feature, feature: x }';

describe('retiring from the config', () => {
  it("removes the flag's entries, and leaves every other byte", async () => {
    const kept = '  y: { filter: users, users: [007] } # ids\r\n';
    const config = `features:\r\n  x:\r\n    filter: admin\r\n    title: X\r\n  # About y\r\n${kept}environments:\r\n  qa:\r\n    x: on\r\n`;
    expect((await configAfter(config, '--on')).config).toBe(
      `features:\r\n  # About y\r\n${kept}environments:\r\n  qa:\r\n`,
    );
  });

  it.each([
    [`y: ${NEEDS}`, 'y: enabled', 'y: disabled'],
    [`y: [${NEEDS}, admin]`, 'y: enabled', 'y: [admin]'],
    [
      `y:\n    filter: all\n    of:\n      - ${NEEDS}\n      - admin\n    title: Y`,
      'y:\n    filter: all\n    of:\n      - admin\n    title: Y',
      'y:\n    filter: disabled\n    title: Y',
    ],
    [
      `y: { filter: admin, except: ${NEEDS} }`,
      'y: { filter: admin, except: enabled }',
      'y: { filter: admin }',
    ],
    [
      `y: on\nsegments:\n  s: { filter: not, of: ${NEEDS} }`,
      'y: on\nsegments:\n  s: disabled',
      'y: on\nsegments:\n  s: enabled',
    ],
  ])('settles the reference in %j', async (rule, on, off) => {
    const config = `features:\n  x: admin\n  ${rule}\n`;
    expect(await configAfter(config, '--on')).toMatchObject({
      code: 0,
      config: `features:\n  ${on}\n`,
    });
    expect(await configAfter(config, '--off')).toMatchObject({
      code: 0,
      config: `features:\n  ${off}\n`,
    });
  });

  it.each([
    ['features:\n  x: on\n', 'features: {}\n'],
    [
      '{ "features": { "y": { "filter": "feature", "feature": "x" }, "x": true } }',
      '{ "features": { "y": "enabled" } }',
    ],
  ])('leaves %j loadable', async (config, expected) => {
    expect((await configAfter(config, '--on')).config).toBe(expected);
  });

  it.each([
    [
      '// Flags\n{\n  "features": {\n    "y": true, // stays, "x": 1\n    /* last */\n    "x": true\n  },\n  // live\n  "environments": { "qa": { "x": false /* a, b */, "y": false } }\n}',
      '// Flags\n{\n  "features": {\n    "y": true // stays, "x": 1\n    /* last */\n  },\n  // live\n  "environments": { "qa": { /* a, b */ "y": false } }\n}',
    ],
    [
      '/* Flags */ { "features": {\n  "x": true,\n  // About y\n  "y" /* a: b */: /* c */ { "filter": "feature", "feature": "x" }\n} }',
      '/* Flags */ { "features": {\n  // About y\n  "y" /* a: b */: /* c */ "enabled"\n} }',
    ],
    ['features: {\n  y: on, # About y\n  x: on\n  }', 'features: {\n  y: on # About y\n  }'],
  ])('keeps the comments in %j', async (config, expected) => {
    expect(await configAfter(config, '--on')).toMatchObject({ code: 0, config: expected });
  });

  it('removes a flag that reads a variable, and settles a default that asks for it', async () => {
    const config = `features:\n  x: { env: X }\n  y: { env: Y, default: ${NEEDS} }\n  z: { env: Z }\n`;
    expect(await configAfter(config, '--on')).toMatchObject({
      code: 0,
      config: 'features:\n  y: { env: Y, default: enabled }\n  z: { env: Z }\n',
    });
  });

  it('leaves a flag whose variant another asks for through a variable', async () => {
    const config =
      'features:\n  x: { filter: on, variants: [a, b] }\n  y: { filter: feature, feature: x, variant: { env: V } }\n';
    expect(await configAfter(config, '--on --variant a')).toMatchObject({ code: 1, config });
  });

  it('leaves an entry that others take as an anchor', async () => {
    const config = 'features:\n  x: &rule admin\n  y: *rule\n';
    expect(await configAfter(config, '--on')).toMatchObject({
      code: 1,
      config,
      stderr: expect.stringMatching(/features.yml:2:3/),
    });
  });
});

describe('retire', () => {
  const files = {
    'app.ts':
      "app.get('/', requireFeature('x'), (q, res) => res.render('new.njk'));\napp.get('/', old);\n",
    'flags.d.ts':
      "declare module 'express-features' {\n  interface FeatureRegistry {\n    x: true;\n    y: true;\n  }\n}\n",
    'new.njk': 'New',
  };

  it('prints a diff, and writes only with --write', async () => {
    const app = project(files);
    const before = app.all();
    const { stdout, stderr, code } = await app.run('retire', 'x', '--off');
    expect([code, app.all()]).toEqual([0, before]);
    expect(stdout).toMatch(
      /^--- a\/.*app.ts[^]*^-app.get\('\/', requireFeature[^]*^- {4}x: true;[^]*^- {2}x: admin/m,
    );
    expect(stderr).toMatch(/new.njk:1:1 {2}hint {2}Nothing renders or imports this[^]*Add --write/);
    expect((await app.run('retire', 'x', '--on')).stderr).toContain(
      "app.get('/', …) is now shadowed",
    );
  });

  it('gives positions in the file as it is on disk', async () => {
    const app = project({
      'a.js': "if (req.features.has('x')) {\n  f();\n}\nreq.features.has(name);\n",
    });
    const line = async (...more) =>
      JSON.parse((await app.run('retire', 'x', '--off', '--json', ...more)).stdout).left[0].line;
    expect([await line(), await line('--write')]).toEqual([4, 1]);
  });

  it.each([
    [['x'], 2, /--on or --off/],
    [['x', '--on', '--off'], 2, /cannot be used with/],
    [['z', '--on'], 1, /Unknown flag "z"/],
    [['x', '--on', '--variant', 'a'], 1, /has no variant "a"/],
  ])('refuses %j', async (args, code, message) => {
    expect(await project(files).run('retire', ...args)).toMatchObject({
      code,
      stderr: expect.stringMatching(message),
    });
  });
});

it('places a hint about the last entry inside the file that is written', async () => {
  const config = { 'features.yml': 'features:\n  y: admin\n  x: admin\n' };
  const { stderr } = await retired('a.js', '', '--on', config);
  expect(stderr).toMatch(/features.yml:2:3 {2}hint {2}Warning/);
});
