import { execFile } from 'node:child_process';
import {
  cpSync,
  existsSync,
  lstatSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import request from 'supertest';
import { findProgram } from '../support/find-program';
import { eventually, ROOT, writeFiles } from '../support/flags';
import { linksIn } from '../support/links';
import { describeWith, startServer } from '../support/programs';

const { devDependencies, peerDependencies } = JSON.parse(
  readFileSync(join(ROOT, 'package.json'), 'utf8'),
);
const pinned = (...names) => names.map((name) => `${name}@${devDependencies[name]}`);
const isTarball = (name) => name.endsWith('.tgz');
const REQUIRE_IN_ESM =
  "const require = (await import('node:module')).createRequire(import.meta.url);";
const NOT_IN_A_CLONE = /(^|[/\\])(node_modules|dist|\.git)$/;

async function run(cwd, command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

/** The quick start's code blocks, each of which names its file in a first-line comment. */
function quickStart() {
  const readme = readFileSync(join(ROOT, 'README.md'), 'utf8');
  const blocks = readme.matchAll(/^```\w+\n((?:#|\/\/|\{#) (\S+\.\w+)\b[^]*?)^```/gm);
  return Object.fromEntries([...blocks].map(([, code, file]) => [file, code]));
}

const install = (app, ...args) =>
  run(app, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args);

/** How many packages an app has installed, and the sum of their files' sizes. */
function sizeOf(app) {
  const folder = join(app, 'node_modules');
  const { packages } = JSON.parse(readFileSync(join(folder, '.package-lock.json'), 'utf8'));
  const entries = readdirSync(folder, { recursive: true }).map((name) =>
    lstatSync(join(folder, name)),
  );
  const bytes = entries.reduce((sum, entry) => sum + (entry.isFile() ? entry.size : 0), 0);
  return { packages: Object.keys(packages).length, bytes };
}

async function newApp(name, ...packages) {
  const app = writeFiles(join(scratch, name), { 'package.json': '{}', ...quickStart() });
  cpSync(join(ROOT, 'test/fixtures/apps'), app, { recursive: true });
  await install(app, ...packages);
  return app;
}

async function expectPreviewToWork(app, script) {
  const agent = request.agent((await startServer([script], { cwd: app })).url);
  expect((await agent.get('/')).text).toMatch(/Try it now[^]*The old home page[^]*Lists/);
  expect((await agent.get('/preview')).text).toContain('Our new home page');
  await agent.get('/preview/assets/preview.css').expect(200);
  await agent.post('/preview/home-v2').type('form').send({ choice: 'on' }).expect(303);
  expect((await agent.get('/')).text).toMatch(/Switch back[^]*The new home page/);
  return agent;
}

let scratch;
jest.setTimeout(600_000);
beforeAll(() => (scratch = mkdtempSync(join(tmpdir(), 'features-install-'))));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

describe('the packed package, installed outside the checkout', () => {
  const apps = {};
  const growth = {};
  let app;

  const distOf = (folder) => join(folder, 'node_modules/express-features/dist');

  /** The files in a bundle, by its source map. The command has none. */
  function modulesIn(bundle) {
    const map = join(distOf(app), `${bundle}.map`);
    const files = existsSync(map) ? JSON.parse(readFileSync(map, 'utf8')).sources : [];
    return files
      .filter((file) => !file.includes('core:'))
      .map((file) => file.replace(/^(\.\.\/)+/, ''));
  }

  /** Installs the package once, in an app that already has Express and Nunjucks. */
  async function addTo(name, express, ...options) {
    apps[name] = await newApp(name, ...options, express, 'nunjucks');
    const before = sizeOf(apps[name]);
    await install(apps[name], ...options, join(scratch, readdirSync(scratch).find(isTarball)));
    const after = sizeOf(apps[name]);
    growth[name] = {
      packages: after.packages - before.packages,
      bytes: after.bytes - before.bytes,
    };
  }

  beforeAll(async () => {
    await run(ROOT, 'npm', 'pack', '--pack-destination', scratch);
    const [oldest] = /4\.\d+\.\d+/.exec(peerDependencies.express);
    const lastWeek = new Date(Date.now() - 8 * 24 * 3600 * 1000).toISOString();
    await Promise.all([
      addTo('newest', ...pinned('express')),
      addTo('oldest', `express@${oldest}`, '--before', lastWeek),
    ]);
    app = apps.newest;
    await install(app, ...pinned('typescript', '@types/express', '@types/nunjucks', '@types/node'));
  });

  it("runs the README's quick start, as CommonJS, and follows an edit", async () => {
    const agent = await expectPreviewToWork(app, 'app.js');
    const file = join(app, 'config/features.yml');
    const original = readFileSync(file, 'utf8');
    writeFileSync(file, original.replace('lists: enabled', 'lists: disabled'));
    await eventually(async () => expect((await agent.get('/')).text).not.toContain('Lists'));
    writeFileSync(file, original);
  });

  it('runs on the oldest Express 4, for a team that refuses releases under a week old', () =>
    expectPreviewToWork(apps.oldest, 'app.js'));

  describe.each(['oldest', 'newest'])('added to an app with the %s Express', (which) => {
    let plain;
    const npx = (...args) => run(plain, 'npx', '--no', 'express-features', ...args);
    beforeAll(() => (plain = apps[which]));
    afterAll(() => rmSync(join(plain, 'site'), { recursive: true, force: true }));

    it('adds at most 15 packages and 7 MB', () => {
      expect(growth[which].packages).toBeGreaterThan(0);
      expect(growth[which].packages).toBeLessThanOrEqual(15);
      expect(growth[which].bytes).toBeLessThanOrEqual(7_000_000);
    });

    it('checks and retires a flag in a script, a template and a stylesheet', async () => {
      const files = {
        'site/a.ts': "export const page = (req) => (req.features.has('x') ? 'new' : 'old');",
        'site/a.njk': "{% if featureEnabled('x') %}new{% else %}old{% endif %}",
        'site/a.scss': ".a { @include feature-toggle('x') { content: 'new'; } }",
      };
      writeFiles(plain, { ...files, 'site.yml': 'features:\n  y: admin\n' });
      const site = ['site', '--config', 'site.yml'];
      await expect(npx('check', ...site)).rejects.toThrow(/a\.njk[^]*a\.scss[^]*a\.ts/);

      writeFiles(plain, { 'site.yml': 'features:\n  x: admin\n' });
      expect(await npx('retire', 'x', ...site, '--on')).toContain('+++');
      await npx('retire', 'x', ...site, '--on', '--write');
      for (const name of Object.keys(files)) {
        const text = readFileSync(join(plain, name), 'utf8');
        expect(text).toContain('new');
        expect(text).not.toMatch(/'x'|old/);
      }
    });

    it('sets a flag in a store', async () => {
      await npx('set', 'lists', 'off', '--store', 'store.json', '--create');
      expect(await npx('history', '--store', 'store.json')).toContain('(the file) → disabled');
    });
  });

  it('runs as an ES module', () => expectPreviewToWork(app, 'app.mjs'));

  it.each(['cjs', 'esm'])(
    'runs as one %s bundle, with no node_modules beside it',
    async (format) => {
      const bundle = `bundle.${format === 'cjs' ? 'cjs' : 'mjs'}`;
      const folder = writeFiles(join(scratch, format), quickStart());
      await build({
        entryPoints: [join(app, 'bundled.mjs')],
        outfile: join(folder, bundle),
        bundle: true,
        platform: 'node',
        format,
        // Only the drivers come from here.
        nodePaths: [join(ROOT, 'node_modules')],
        external: ['fsevents'],
        banner: { js: format === 'esm' ? REQUIRE_IN_ESM : '' },
        logLevel: 'error',
      });
      const agent = await expectPreviewToWork(folder, bundle);
      expect((await agent.get('/admin/features')).text).toContain('Our new home page');
      expect((await agent.get('/admin/assets/features.css')).text).toContain('--features-danger');
    },
  );

  it.each([false, true])('type-checks and runs (experimentalDecorators: %p)', async (legacy) => {
    const options = ['--strict', '--module', 'node16', '--target', 'es2022', '--types', 'node'];
    const tsc = [process.execPath, 'node_modules/typescript/bin/tsc'];
    await run(app, ...tsc, ...options, '--experimentalDecorators', `${legacy}`, 'typed.ts');
    const agent = await expectPreviewToWork(app, 'typed.js');
    expect((await agent.get('/admin/features?key=k')).text).toContain('Our new home page');
  });

  it("runs the manual's test, and retires a flag from the quick start", async () => {
    const manual = readFileSync(join(ROOT, 'docs/guides/testing.md'), 'utf8');
    const copy = writeFiles(join(app, 'copy'), {
      ...quickStart(),
      'flags.test.js': /```js\n([^]*?)```/.exec(manual)[1],
    });
    expect(await run(copy, process.execPath, '--test', 'flags.test.js')).toMatch(
      /pass 5\n.*fail 0/,
    );
    rmSync(join(copy, 'flags.test.js'));
    const command = join(app, 'node_modules/.bin/express-features');
    await run(copy, command, 'retire', 'home-v2', '--on', '--write');
    const { url } = await startServer(['app.js'], { cwd: copy });
    expect((await request(url).get('/')).text).toContain('The new home page');
    rmSync(copy, { recursive: true });
  });

  it("lets the command load the app's own filters", async () => {
    writeFiles(app, {
      'own.yml': 'features: { x: even }',
      'own.mjs': 'export const filters = { even: ({ user }) => user.id % 2 === 0 };',
    });
    const args = [
      'explain',
      'x',
      '--config',
      'own.yml',
      '--filters',
      'own.mjs',
      '--user',
      '{"id":2}',
    ];
    expect(await run(app, join(app, 'node_modules/.bin/express-features'), ...args)).toMatch(
      /^x: On/,
    );
  });

  it('has a browser module of under 1 kB, with its types', async () => {
    const path = await run(
      app,
      process.execPath,
      '-p',
      "require.resolve('express-features/browser')",
    );
    expect(readFileSync(path.trim()).length).toBeLessThan(1000);
    expect(readFileSync(path.trim().replace('.mjs', '.d.ts'), 'utf8')).toContain('function load');
  });

  it('has a command', async () => {
    writeFileSync(
      join(app, 'unleash.json'),
      '{ "features": [{ "name": "x", "enabled": true, "strategies": [] }] }',
    );
    const command = join(app, 'node_modules/.bin/express-features');
    expect(await run(app, command, 'import', 'unleash', 'unleash.json')).toContain('x: enabled');
    await expect(run(app, command, 'import')).rejects.toMatchObject({ cause: { code: 2 } });
  });

  it.each([
    ['redis', "redisStore({ url: 'redis://localhost', backup: false })", 'npm install redis'],
    ['postgres', "postgresStore({ url: 'postgres://localhost', backup: false })", 'npm install pg'],
  ])('leaves the %s driver out, and says how to add it', async (entry, call, message) => {
    const script = `require('express-features/${entry}').${call}`;
    await expect(run(app, process.execPath, '-e', script)).rejects.toThrow(message);
  });

  it('installs beside an old driver, and names the version that a store needs', async () => {
    const old = await newApp('old-drivers', 'express', 'redis@4', 'pg@8.7');
    await install(old, join(scratch, readdirSync(scratch).find(isTarball)));
    const attempt = (options) =>
      run(old, process.execPath, '-e', `require('express-features/redis').redisStore(${options})`);
    await expect(attempt("{ url: 'redis://localhost', backup: false }")).rejects.toThrow(
      'needs version 5 or later of the package "redis"',
    );
    await expect(
      attempt("{ client: require('redis').createClient(), backup: false }"),
    ).rejects.toThrow('in version 5 or 6');
  });

  it('loads nothing for the command, the dashboard or a database from the main entry', async () => {
    const script = "require('express-features'); Object.keys(require.cache).join('\\n')";
    const loaded = await run(app, process.execPath, '-p', script);
    expect(loaded).toContain(join('dist', 'core.js'));
    expect(loaded).not.toMatch(/dist.(cli|admin|monitor|openfeature|redis|postgres)|re2js|semver/);
    expect(modulesIn('core.js').join(' ')).not.toMatch(
      /src\/(browser|cli|codemod|admin|monitor|openfeature|stores\/(redis|postgres))|commander|babel/,
    );
  });

  it('loads the monitor only for an app that asks for it, and exports one function there', async () => {
    const script = "require('express-features/admin'); Object.keys(require.cache).join('\\n')";
    expect(await run(app, process.execPath, '-p', script)).not.toMatch(/dist.monitor/);
    const exported = "Object.keys(require('express-features/monitor')).join()";
    expect((await run(app, process.execPath, '-p', exported)).trim()).toBe('featureMonitor');
  });

  it('exports what is public, and nothing else', async () => {
    const script = "Object.keys(require('express-features')).sort().join()";
    expect((await run(app, process.execPath, '-p', script)).trim().split(',')).toEqual([
      'ConfigError',
      'ConflictError',
      'FeatureDisabledError',
      'FeaturesError',
      'addFeatureHelpers',
      'createFeatures',
      'createPreviewLink',
      'default',
      'featureContext',
      'featureLocals',
      'featureMiddleware',
      'fileStore',
      'memoryStore',
      'previewRouter',
      'requireFeature',
    ]);
    const inside = run(app, process.execPath, '-e', "require('express-features/dist/index.js')");
    await expect(inside).rejects.toThrow('ERR_PACKAGE_PATH_NOT_EXPORTED');
  });

  it('holds each module once, and the licences of the packages that it has bundled', () => {
    const bundles = readdirSync(distOf(app), { recursive: true }).filter((name) =>
      /\.js$/.test(name),
    );
    const library = bundles.filter((name) => !name.startsWith('cli')).flatMap(modulesIn);
    const ours = library.filter((each) => each.startsWith('src/'));
    expect(ours.filter((each, at) => ours.indexOf(each) !== at)).toEqual([]);
    const command = readFileSync(join(distOf(app), 'cli/main.js'), 'utf8');
    expect(command).not.toContain('"FeaturesError"');

    const packageOf = (line) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(line)?.[1] ?? [];
    const bundled = [...new Set(bundles.flatMap(modulesIn).flatMap(packageOf))];
    const titles = readFileSync(join(distOf(app), 'THIRD-PARTY-LICENSES.txt'), 'utf8').matchAll(
      /^## (\S+) \d/gm,
    );
    expect([...titles].map(([, name]) => name)).toEqual(
      expect.arrayContaining([...bundled, '@babel/parser']),
    );
    expect(bundled).toContain('yaml');
  });

  it('holds the schema, and the whole manual with no dead link', async () => {
    const script = "require('express-features/schema.json').properties.features.type";
    expect(await run(app, process.execPath, '-p', script)).toContain('object');
    const links = linksIn(join(app, 'node_modules/express-features'));
    expect(links.length).toBeGreaterThan(100);
    expect(links.filter(({ works }) => !works)).toEqual([]);
  });

  it('holds the Sass mixin, and neither the demo nor the tests', () => {
    const files = readdirSync(join(app, 'node_modules/express-features'), { recursive: true });
    expect(files).toContain(join('views', 'styles', '_feature-toggle.scss'));
    expect(files.filter((file) => /\bdemo\b(?!\.png)|^test\b|^src/.test(file))).toEqual([]);
  });
});

describeWith('git', findProgram(['git']))('the package, installed from a git URL', () => {
  it('builds itself, and runs the quick start', async () => {
    const repository = join(scratch, 'repository');
    const filter = (path) => !NOT_IN_A_CLONE.test(relative(ROOT, path));
    cpSync(ROOT, repository, { recursive: true, filter });
    const git = (...args) =>
      run(repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.org', ...args);
    await git('init');
    await git('add', '.');
    await git('commit', '--no-gpg-sign', '--message', 'Test');
    const url = `git+${pathToFileURL(repository)}`;
    await expectPreviewToWork(
      await newApp('from-git', url, ...pinned('express', 'nunjucks')),
      'app.js',
    );
  });
});
