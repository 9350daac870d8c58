import type { Command } from 'commander';
import { Problems } from '../config/problems';
import { readOverride } from '../config/read-override';
import { valueFromYaml } from '../config/from-yaml';
import type { RuleInput } from '../features/change';
import type { FilterRegistry } from '../rules/registry';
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
        const rule = parseRule(name, text, features.live.overlay.filters);
        return features.set(name, rule, changeOptions(options));
      });
      printChange(change, options, session);
    });
};

/** Checked before it becomes data, since only YAML's text can tell the id `1.10` from `1.1`. */
function parseRule(name: string, text: string, filters: FilterRegistry): RuleInput {
  const problems = new Problems('rule', text);
  const { rule, ...fields } = readOverride(name, valueFromYaml(text, problems), problems, filters);
  const data = { ...rule, ...fields };
  return rule && Object.keys(data).length === 1 ? rule.filter : data;
}
