import type { Command } from 'commander';
import { parseOverride } from '../config/override-text';
import type { AddCommand } from './command';
import { changeOptions, printChange, usingStore, withWriteOptions } from './store-options';
import type { WriteOptions } from './store-options';

const EXAMPLES = `
Examples:
  express-features set lists disabled --store data/features.json --comment "Slow queries"
  express-features set search '{ filter: percentage, percentage: 25 }' --store "$REDIS_URL"`;

export const addSet: AddCommand = (program, session) => {
  withWriteOptions(program.command('set'))
    .description("override a flag's rule, in every running process")
    .argument('<flag>')
    .argument('<rule>', "a filter's name, or a rule in YAML or JSON")
    .addHelpText('after', EXAMPLES)
    .action(async (name: string, text: string, _options, command: Command) => {
      const options = command.optsWithGlobals<WriteOptions>();
      const change = await usingStore(options, session, (features) => {
        const rule = parseOverride(name, text, features.filters);
        return features.set(name, rule, changeOptions(options));
      });
      printChange(change, options, session);
    });
};
