import { Command, CommanderError } from 'commander';
import { FeaturesError } from '../support/errors';
import { CommandError, EXIT, hintAtOwnFilters, type Output, type Session } from './command';
import { addAdopt } from './adopt';
import { addCheck } from './check';
import { addExplain } from './explain';
import { addInit } from './init';
import { addList } from './list';
import { addRetire } from './retire';
import { addTypes } from './types';
import { addHistory } from './history';
import { addImport } from './import';
import { addReset } from './reset';
import { addSet } from './set';

const COMMANDS = [
  addInit,
  addList,
  addExplain,
  addCheck,
  addTypes,
  addRetire,
  addSet,
  addReset,
  addHistory,
  addAdopt,
  addImport,
];

/** Commander quotes an argument that it does not understand, and that may be a store's URL. */
const withoutPasswords = (text: string): string =>
  text.replace(/:\/\/[^\s']*(@|password=)[^\s']*/g, '://***');

/** Runs the command, and gives its exit code. */
export async function main(args: string[], output: Output): Promise<number> {
  const session: Session = { ...output, exitCode: EXIT.fine };
  const program = new Command('express-features')
    .description('Feature flags for Express apps.')
    .option('--config <file>', 'the config file', 'config/features.yml')
    .option(
      '--filters <names-or-module>',
      "the app's own filters: their names with commas between, or a module that exports them",
    )
    .option('--json', 'print JSON')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({
      writeOut: output.out,
      writeErr: (text) => output.err(withoutPasswords(text)),
    })
    .addHelpText('afterAll', '\nExit codes: 0 fine, 1 findings or a refusal, 2 wrong usage.')
    .showHelpAfterError('Add --help to see the usage.')
    // Each command's action gets the common options among its own.
    .hook('preAction', (top, command) => void Object.assign(command.opts(), top.opts()))
    .exitOverride();
  for (const add of COMMANDS) add(program, session);

  try {
    await program.parseAsync(args, { from: 'user' });
    return session.exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.fine : EXIT.usage;
    if (!(error instanceof CommandError || error instanceof FeaturesError)) throw error;
    output.err(`${error.message}\n`);
    hintAtOwnFilters(error.message, output);
    const isWrongUsage = error instanceof FeaturesError && error.code === 'INVALID_ARGUMENT';
    return isWrongUsage ? EXIT.usage : EXIT.findings;
  }
}
