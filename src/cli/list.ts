import { unsetVariablesOf, variablesOf } from '../config/read/variables';
import { presentFlag } from '../features/flag-summary';
import { asJson, asLine, type AddCommand } from './command';
import { currentFlags } from './open';
import { ENV_OPTION, withStoreOptions, type Options } from './options';

const WIDEST_NAME = 40;

export const addList: AddCommand = (program, session) => {
  withStoreOptions(program.command('list'), { isOptional: true })
    .description('show each flag in the config, and who has it')
    .option(...ENV_OPTION)
    .action(async (options: Options) => {
      const engine = await currentFlags(options, session);
      const flags = [...engine.flags.values()].map((flag) => presentFlag(engine, flag));
      if (options.json) return session.out(asJson(flags));
      const longest = flags.reduce((most, { name }) => Math.max(most, name.length), 0);
      for (const { name, summary, owner, overdue, locked, source } of flags) {
        const flag = engine.flags.get(name)!;
        const state = [
          source === 'override' && source,
          owner,
          overdue && 'overdue',
          locked && 'locked',
        ];
        const unset = unsetVariablesOf(flag);
        const reads = variablesOf(flag).map(
          (it) => `reads ${it}${unset.includes(it) ? ', unset here' : ''}`,
        );
        // The summary itself names a variable that has no default.
        const isDefault = unset.some((variable) => !summary.includes(variable));
        const notes = [...state, ...reads].filter(Boolean).join(', ');
        const padded = name.padEnd(Math.min(longest, WIDEST_NAME));
        session.out(
          asLine(
            `${padded}  ${summary}${isDefault ? ' by default' : ''}${notes && `  (${notes})`}`,
          ),
        );
        if (flag.limit) session.out(asLine(`  ${flag.limit}`));
      }
      if (flags.length === 0) session.out('No flags.\n');
    });
};
