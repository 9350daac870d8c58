import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { parse } from 'yaml';
import { messageOf } from '../support/errors';
import { viewSetupOf, type ViewEngine, type ViewSetup } from './app-setup';
import { asJson, CommandError, type AddCommand, type CommonOptions } from './command';
import { nameOf } from './places';
import { schemaPathFrom } from './schema-path';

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
function viewLines({ engine, nunjucks }: ViewSetup): string {
  const middleware = 'app.use(flags.featureMiddleware(features)';
  if (engine === undefined)
    return `flags.addFeatureHelpers(nunjucks.configure('views', { express: app }), features);\n${middleware});`;
  if (engine !== 'nunjucks')
    return `// Mount these before your CSRF middleware, and any other whose errors render a page.
${middleware}, flags.featureLocals());`;
  const variable = nunjucks?.variable ?? 'env';
  const where = nunjucks ? `, from ${nameOf(nunjucks.path)}` : '';
  return `// ${variable} is the Nunjucks environment that your app already has${where}.
flags.addFeatureHelpers(${variable}, features);\n${middleware});`;
}

function linesFor(config: string, setup: ViewSetup): string {
  const imports = setup.usesImport
    ? ["import nunjucks from 'nunjucks';", "import * as flags from 'express-features';"]
    : ["const nunjucks = require('nunjucks');", "const flags = require('express-features');"];
  return `${imports.slice(setup.engine ? 1 : 0).join('\n')}

const features = flags.createFeatures({ config: ${JSON.stringify(config)} });
${viewLines(setup)}
// Mount this after your sign-in and CSRF middleware.
app.use('/preview', flags.previewRouter());
`;
}

export const addInit: AddCommand = (program, session) => {
  program
    .command('init')
    .description('write a starter config, and show the lines to paste into the app')
    .action((_options, command: Command) => {
      const { config, json } = command.optsWithGlobals<CommonOptions>();
      try {
        mkdirSync(dirname(config), { recursive: true });
        writeFileSync(config, starterFor(config), { flag: 'wx' });
      } catch (cause) {
        const exists = (cause as NodeJS.ErrnoException).code === 'EEXIST';
        throw new CommandError(
          exists ? `${config} already exists, and was left as it is.` : messageOf(cause),
          { cause },
        );
      }
      const setup = viewSetupOf(config);
      const [code, template] = [linesFor(config, setup), TEMPLATES[setup.engine ?? 'nunjucks']];
      const text = `Wrote ${config}. In your app, before its routes:\n\n${code}\nAnd in a template:\n\n${template}`;
      session.out(json ? asJson({ config, code, template }) : text);
    });
};
