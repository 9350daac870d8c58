import type { Command } from 'commander';
import type { HistoryOptions } from '../features/history/change';
import { asJson, type AddCommand } from './command';
import {
  describeChange,
  noteIfEmpty,
  onStore,
  wholeNumber,
  withStoreOptions,
} from './store-options';
import type { StoreOptions } from './store-options';

export const addHistory: AddCommand = (program, session) => {
  withStoreOptions(program.command('history'))
    .description('list changes, newest first')
    .argument('[flag]', 'only this flag')
    .option('--author <name>', 'only this author')
    .option('--limit <number>', 'how many (default: 20)', wholeNumber)
    .option('--offset <number>', 'how many to skip', wholeNumber)
    .action(async (name: string | undefined, _options, command: Command) => {
      const options = command.optsWithGlobals<StoreOptions & HistoryOptions>();
      const { author, limit, offset, json } = options;
      const changes = await onStore(options, session, (features) => {
        noteIfEmpty(features.store!, session);
        return features.history({ name, author, limit, offset });
      });
      session.out(json ? asJson(changes) : changes.map(describeChange).join('') || 'No changes.\n');
    });
};
