import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { messageOf } from '../support/errors';
import { asJson, CommandError, type AddCommand, type CommonOptions } from './command';

const STARTER = `# Each flag has a rule, such as enabled, disabled, loggedin, admin or opt-in.
# Saving this file takes effect without a restart.
features:
  new-home:
    filter: opt-in
    title: Our new home page

  # lists: admin
  # lending: { filter: usergroup, usergroup: beta-users }
  # search-v2: { filter: percentage, percentage: 25 }
`;

const linesFor = (config: string): string => `const flags = require('express-features');

const features = flags.createFeatures({ config: ${JSON.stringify(config)} });
flags.addFeatureHelpers(nunjucks.configure('views', { express: app }), features);
app.use(flags.featureMiddleware(features));
app.use('/preview', flags.previewRouter());
`;

const TEMPLATE = "{{ previewBanner() }}\n{% if featureEnabled('new-home') %} … {% endif %}\n";

export const addInit: AddCommand = (program, session) => {
  program
    .command('init')
    .description('write a starter config, and show the lines to paste into the app')
    .action((_options, command: Command) => {
      const { config, json } = command.optsWithGlobals<CommonOptions>();
      try {
        mkdirSync(dirname(config), { recursive: true });
        writeFileSync(config, STARTER, { flag: 'wx' });
      } catch (cause) {
        const exists = (cause as NodeJS.ErrnoException).code === 'EEXIST';
        throw new CommandError(
          exists ? `${config} already exists, and was left as it is.` : messageOf(cause),
          { cause },
        );
      }
      const code = linesFor(config);
      const text = `Wrote ${config}. In your app, before its routes:\n\n${code}\nAnd in a template:\n\n${TEMPLATE}`;
      session.out(json ? asJson({ config, code, template: TEMPLATE }) : text);
    });
};
