import type { Command } from 'commander';
import { presentFlag } from '../features/flag-summary';
import { variablesOf } from '../config/read/variables';
import { asJson, printable, type AddCommand } from './command';
import { ENV_OPTION } from './open';
import { currentFlags, withStoreOptions, type ReadOptions } from './store-options';

export const addList: AddCommand = (program, session) => {
  withStoreOptions(program.command('list'), { isOptional: true })
    .description('show each flag in the config, and who has it')
    .option(...ENV_OPTION)
    .action(async (_options, command: Command) => {
      const options = command.optsWithGlobals<ReadOptions>();
      const engine = await currentFlags(options, session);
      const definitions = engine.flags;
      const flags = [...definitions.values()].map((flag) => presentFlag(engine, flag));
      if (options.json) return session.out(asJson(flags));
      const width = Math.min(
        40,
        flags.reduce((most, { name }) => Math.max(most, name.length), 0),
      );
      for (const { name, summary, owner, overdue, locked, source } of flags) {
        const { limit } = definitions.get(name)!;
        const reads = variablesOf(definitions.get(name)!).map((variable) => `reads ${variable}`);
        const notes = [
          source === 'override' && 'override',
          owner,
          overdue && 'overdue',
          locked && 'locked',
          ...reads,
        ]
          .filter(Boolean)
          .join(', ');
        session.out(
          `${printable(`${name.padEnd(width)}  ${summary}${notes && `  (${notes})`}`)}\n`,
        );
        if (limit) session.out(`  ${printable(limit)}\n`);
      }
      if (flags.length === 0) session.out('No flags.\n');
    });
};
