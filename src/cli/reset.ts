import type { Command } from 'commander';
import type { AddCommand } from './command';
import { changeOptions, printChange, usingStore, withWriteOptions } from './store-options';
import type { WriteOptions } from './store-options';

export const addReset: AddCommand = (program, session) => {
  withWriteOptions(program.command('reset'))
    .description("remove a flag's override, so that the config file decides again")
    .argument('<flag>')
    .action(async (name: string, _options, command: Command) => {
      const options = command.optsWithGlobals<WriteOptions>();
      const change = await usingStore(options, session, (features) =>
        features.reset(name, changeOptions(options)),
      );
      printChange(change, options, session);
    });
};
