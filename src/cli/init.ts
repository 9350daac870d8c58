import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { parse } from 'yaml';
import { rootOf } from '../codemod/apps';
import { foldersUpFrom, isPackage, listFiles, readText } from '../codemod/files';
import { isScript } from '../codemod/scan';
import { messageOf } from '../support/errors';
import { asJson, CommandError, type AddCommand } from './command';
import type { Options } from './options';
import { viewEngineOf, type ViewEngine } from './view-engine';

const PACKAGE = 'node_modules/express-features';

const STARTER = `# Each flag has a rule, such as enabled, disabled, loggedin, admin or opt-in.
# Saving this file takes effect without a restart.
features:
  new-home:
    filter: opt-in
    title: Our new home page

  # lists: admin
  # lending: { filter: usergroup, usergroup: beta-users }
  # checkout: { filter: percentage, percentage: 25 }
`;

/** `require.resolve` would follow pnpm's link, to a folder whose name changes with each upgrade. */
function schemaPathFrom(folder: string): string {
  const folders = [resolve(folder), process.cwd()].flatMap(foldersUpFrom);
  const installed = folders.find((each) => existsSync(join(each, PACKAGE)));
  // If the package is not installed yet, this is where it will be.
  const project = installed ?? folders.find(isPackage) ?? process.cwd();
  const path = relative(folder, join(project, PACKAGE, 'dist/schema.json')).replaceAll(sep, '/');
  return path.startsWith(PACKAGE) ? `./${path}` : path;
}

/** JSON has no comments, so there a key names the schema. The loader ignores both. */
function starterFor(config: string): string {
  const $schema = schemaPathFrom(dirname(config));
  return /\.jsonc?$/i.test(config)
    ? `${JSON.stringify({ $schema, ...(parse(STARTER) as object) }, null, 2)}\n`
    : `# yaml-language-server: $schema=${$schema}\n\n${STARTER}`;
}

const TEMPLATES: Record<ViewEngine, string> = {
  nunjucks: "{{ previewBanner() }}\n{% if featureEnabled('new-home') %} … {% endif %}\n",
  pug: "!= previewBanner()\nif featureEnabled('new-home')\n  p …\n",
  ejs: "<%- previewBanner() %>\n<% if (featureEnabled('new-home')) { %> … <% } %>\n",
  handlebars: "{{{previewBanner}}}\n{{#if (featureEnabled 'new-home')}} … {{/if}}\n",
  other: "previewBanner()\nfeatureEnabled('new-home')\n",
};

/** A second `nunjucks.configure` would take over the app's pages, without its filters and folders. */
function viewLines(engine: ViewEngine | undefined): string {
  const middleware = 'app.use(flags.featureMiddleware(features)';
  if (engine === undefined)
    return `flags.addFeatureHelpers(nunjucks.configure('views', { express: app }), features);\n${middleware});`;
  if (engine === 'nunjucks')
    return `// env is the Nunjucks environment that your app already has.
flags.addFeatureHelpers(env, features);\n${middleware});`;
  return `// Mount these before your CSRF middleware, and any other whose errors render a page.
${middleware}, flags.featureLocals());`;
}

/** The paths of the app's files, and the text of its scripts. Neither is worth failing for. */
function readApp(root: string): [paths: string[], scripts: string[]] {
  try {
    const paths = listFiles([root]);
    const scripts = paths.filter((path) => isScript({ path }));
    return [paths, scripts.flatMap((path) => readText(path)?.text ?? [])];
  } catch {
    return [[], []];
  }
}

function linesFor(config: string): { code: string; template: string } {
  const root = rootOf(resolve(config));
  const [paths, scripts] = readApp(root);
  const engine = viewEngineOf(root, paths, scripts);
  const imports = scripts.some((text) => /^import .* from ['"]express['"]/m.test(text))
    ? ["import nunjucks from 'nunjucks';", "import * as flags from 'express-features';"]
    : ["const nunjucks = require('nunjucks');", "const flags = require('express-features');"];
  const code = `${imports.slice(engine ? 1 : 0).join('\n')}

const features = flags.createFeatures({ config: ${JSON.stringify(config)} });
${viewLines(engine)}
// Mount this after your sign-in and CSRF middleware.
app.use('/preview', flags.previewRouter());
`;
  return { code, template: TEMPLATES[engine ?? 'nunjucks'] };
}

export const addInit: AddCommand = (program, session) => {
  program
    .command('init')
    .description('write a starter config, and show the lines to paste into the app')
    .action(({ config, json }: Options) => {
      if (existsSync(config))
        throw new CommandError(`${config} already exists, and was left as it is.`);
      try {
        mkdirSync(dirname(config), { recursive: true });
        writeFileSync(config, starterFor(config), { flag: 'wx' });
      } catch (cause) {
        throw new CommandError(messageOf(cause), { cause });
      }
      const { code, template } = linesFor(config);
      const text = `Wrote ${config}. In your app, before its routes:\n\n${code}\nAnd in a template:\n\n${template}`;
      session.out(json ? asJson({ config, code, template }) : text);
    });
};
