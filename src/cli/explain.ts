import { InvalidArgumentError } from 'commander';
import { unsetVariablesOf } from '../config/read/variables';
import { unknownFlag } from '../rules/flag';
import { parseJson } from '../stores/store';
import { isObject } from '../support/arguments';
import { asDeclared } from '../support/words';
import { asJson, asLine, type AddCommand } from './command';
import { currentFlags } from './open';
import { ENV_OPTION, withStoreOptions, type Options } from './options';

const EXAMPLE = `
Example:
  express-features explain lists --user '{"id": "7", "groups": ["staff"]}'`;

function jsonObject(text: string): object {
  const value = parseJson(text);
  if (!isObject(value))
    throw new InvalidArgumentError('It must be a JSON object, such as \'{"id": "7"}\'.');
  // JSON.parse would round it, and the answer would be for someone else.
  if (/[:[,]\s*\d{16,}/.test(text)) throw new InvalidArgumentError('Put a long id in quotes.');
  return value;
}

export const addExplain: AddCommand = (program, session) => {
  withStoreOptions(program.command('explain'), { isOptional: true })
    .description('say why a user gets the answer that they do')
    .argument('<flag>')
    .option('--user <json>', 'the user (default: not logged in)', jsonObject)
    .option('--attributes <json>', 'the attributes', jsonObject)
    .option(...ENV_OPTION)
    .addHelpText('after', EXAMPLE)
    .action(async (asked: string, options: Options & { user?: object; attributes?: object }) => {
      const { user, attributes, json } = options;
      const features = await currentFlags(options, session);
      const name = asDeclared(asked, features.flags);
      if (!features.flags.has(name)) throw unknownFlag(name, features.flags);
      const answer = features.evaluate({ user, attributes }).explain(name);
      const unset = unsetVariablesOf(features.flags.get(name)!).find(
        (it) => !answer.reason.includes(it),
      );
      if (unset) answer.reason += ` That is by default, since ${unset} is not set here.`;
      session.out(json ? asJson(answer) : asLine(`${name}: ${answer.reason}`));
    });
};
