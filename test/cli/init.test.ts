import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { cli } from '../support/cli';
import { open, ROOT, tempFolder } from '../support/flags';
import { enterFolder } from '../support/samples';

async function init(files, dependencies = {}) {
  const manifest = JSON.stringify({ dependencies: { nunjucks: '*', ...dependencies } });
  const folder = tempFolder({ 'package.json': manifest, ...files });
  const { stdout } = await cli('init', '--json', '--config', join(folder, 'config/features.yml'));
  return JSON.parse(stdout);
}

describe('the lines that init prints', () => {
  it('set Nunjucks up in an app that has no views', async () => {
    expect((await init({})).code).toMatch(/require\('nunjucks'\)[^]*nunjucks\.configure\('views'/);
  });

  it.each([
    { 'a.ts': "import { Environment } from 'nunjucks';" },
    { 'app.js': "nunjucks.configure('pages');\napp.set('view engine', 'html');" },
    { 'views/a.njk': '' },
  ])('use the Nunjucks environment of %j', async (files) => {
    const { code, template } = await init(files, { handlebars: '*' });
    expect(code).toContain('addFeatureHelpers(env, features)');
    expect(code).not.toMatch(/configure|featureLocals/);
    expect(template).toContain('{% if');
  });

  it.each([
    [{ 'app.js': "app.set('view engine', 'pug');" }, {}, '!= previewBanner()'],
    [{ 'a.js': "nunjucks.configure('mail');\napp.set('view engine', 'jade');" }, {}, '!= preview'],
    [{ 'views/index.pug': 'h1 Hi' }, { express: '*', pug: '*' }, '!= previewBanner()'],
    [{ 'views/a.ejs': '' }, {}, '<%- previewBanner() %>'],
    [{ 'app.js': "app.set('view engine', 'html');" }, { ejs: '*' }, '<%- previewBanner() %>'],
    [{ 'app.js': 'app.set("view engine", ".hbs");' }, {}, '{{{previewBanner}}}'],
    [{}, { 'express-handlebars': '*' }, '{{{previewBanner}}}'],
    [{ 'app.js': "app.set('view engine', 'liquid');" }, {}, "featureEnabled('new-home')"],
  ])('fit the engine of %j with %j', async (files, dependencies, expected) => {
    const { code, template } = await init(files, dependencies);
    expect(code).toContain('app.use(flags.featureMiddleware(features), flags.featureLocals());');
    expect(code).not.toMatch(/nunjucks/i);
    expect(template).toContain(expected);
  });

  it('put the helpers before CSRF middleware, and the preview router after it', async () => {
    expect((await init({ 'a.pug': '' })).code).toMatch(
      /before your CSRF.*\n.*featureLocals.*\n.*after your .*CSRF.*\n.*previewRouter/,
    );
  });

  it('import the package where the app imports Express', async () => {
    const { code } = await init({ 'app.ts': "import express from 'express';", 'a.pug': '' });
    expect(code).toMatch(/^import \* as flags from 'express-features';\n/);
  });
});

describe('the config that init writes', () => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const SCHEMA = `node_modules/express-features/${exports['./schema.json'].slice(2)}`;

  async function written(config) {
    expect(await cli('init', '--config', config)).toMatchObject({ code: 0 });
    return readFileSync(config, 'utf8');
  }
  const schemaIn = (text) => /^# yaml-language-server: \$schema=(.*)\n/.exec(text)[1];

  it.each([
    ['config/features.yml', [SCHEMA], `../${SCHEMA}`],
    ['features.yml', [SCHEMA], `./${SCHEMA}`],
    ['apps/web/config/features.yml', [SCHEMA, 'apps/web/package.json'], `../../../${SCHEMA}`],
    ['apps/web/config/features.yml', [SCHEMA, `apps/web/${SCHEMA}`], `../${SCHEMA}`],
    ['apps/web/config/features.yml', ['apps/web/package.json'], `../${SCHEMA}`],
  ])('points %s at the schema, in a project with %j', async (config, files, expected) => {
    enterFolder(Object.fromEntries(files.map((name) => [name, '{}'])));
    expect(schemaIn(await written(config))).toBe(expected);
  });

  it("points a config outside the project at the project's schema", async () => {
    process.chdir(join(enterFolder({ [`app/${SCHEMA}`]: '{}' }), 'app'));
    expect(schemaIn(await written('../flags/features.yml'))).toBe(`../app/${SCHEMA}`);
  });

  it("keeps pnpm's link in the path, so that it outlives an upgrade", async () => {
    const folder = enterFolder({ 'store/0.3.0/dist/schema.json': '{}' });
    mkdirSync('node_modules');
    symlinkSync(join(folder, 'store/0.3.0'), 'node_modules/express-features');
    expect(schemaIn(await written('config/features.yml'))).toBe(`../${SCHEMA}`);
  });

  it('is JSON if its name says so', async () => {
    enterFolder({ [SCHEMA]: '{}' });
    expect(JSON.parse(await written('config/features.json'))).toEqual({
      $schema: `../${SCHEMA}`,
      features: { 'new-home': { filter: 'opt-in', title: 'Our new home page' } },
    });
  });

  it.each(['config/features.yml', 'config/features.json'])(
    'loads as %s, and still names the schema after its flag is retired',
    async (config) => {
      enterFolder({ 'package.json': '{}', 'app.js': "go(req.features.has('new-home'));\n" });
      await written(config);
      expect(await cli('check', '--config', config)).toMatchObject({ code: 0, stderr: '' });
      expect(
        open({ config, watch: false })
          .evaluate({ previews: { 'new-home': true } })
          .toJSON(),
      ).toEqual(['new-home']);

      const retired = await cli('retire', 'new-home', '--on', '--write', '--config', config);
      expect(retired).toMatchObject({ code: 0 });
      expect(readFileSync(config, 'utf8')).toContain(`../${SCHEMA}`);
      expect(readFileSync(config, 'utf8')).not.toContain('new-home');
      expect(open({ config, watch: false }).evaluate().toJSON()).toEqual([]);
    },
  );
});
