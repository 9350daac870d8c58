import { join } from 'node:path';
import { cli } from '../support/cli';
import { tempFolder } from '../support/flags';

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
    [
      { 'app.js': "const njk = nunjucks.configure('pages', { express: app });" },
      /app.js.\n.*\(njk, /,
    ],
    [{ 'a.ts': 'const views: Environment = new nunjucks.Environment(loader);' }, /\(views, /],
    [{ 'app.js': "nunjucks.configure('pages');\napp.set('view engine', 'html');" }, /\(env, /],
    [{ 'views/a.njk': '' }, /\(env, /],
    [
      {
        'mail.js': "const mail = nunjucks.configure('mail');",
        'site.js': "const site = nunjucks.configure('pages', { express: app });",
      },
      /\(site, /,
    ],
  ])('use the Nunjucks environment of %j', async (files, expected) => {
    const { code, template } = await init(files, { handlebars: '*' });
    expect(code).toMatch(expected);
    expect(code).not.toMatch(/configure|featureLocals/);
    expect(template).toContain('{% if');
  });

  it.each([
    [{ 'app.js': "app.set('view engine', 'pug');" }, {}, '!= previewBanner()'],
    [{ 'a.js': "nunjucks.configure('mail');\napp.set('view engine', 'jade');" }, {}, '!= preview'],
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

  it('import the package where the app imports Express', async () => {
    const { code } = await init({ 'app.ts': "import express from 'express';", 'a.pug': '' });
    expect(code).toMatch(/^import \* as flags from 'express-features';\n/);
  });
});
