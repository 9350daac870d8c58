import { InvalidArgumentError, type Command } from 'commander';
import { unknownFlag } from '../rules/flag';
import { parseJson } from '../stores/store';
import { isObject } from '../support/arguments';
import { asJson, printable, type AddCommand } from './command';
import { ENV_OPTION } from './open';
import { currentFlags, withStoreOptions, type ReadOptions } from './store-options';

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
    .addHelpText(
      'after',
      `\nExample:\n  express-features explain lists --user '{"id": "7", "groups": ["staff"]}'`,
    )
    .action(async (name: string, _options, command: Command) => {
      const options = command.optsWithGlobals<
        ReadOptions & { user?: object; attributes?: object }
      >();
      const features = await currentFlags(options, session);
      const { flags } = features.snapshot;
      if (!flags.has(name)) throw unknownFlag(name, flags);
      const answer = features
        .evaluate({ user: options.user, attributes: options.attributes })
        .explain(name);
      session.out(options.json ? asJson(answer) : `${name}: ${printable(answer.reason)}\n`);
    });
};
