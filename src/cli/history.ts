import type { Change, HistoryOptions } from '../features/history/change';
import { asJson, asLine, type AddCommand } from './command';
import { noteIfEmpty, withStoreAlone } from './open';
import { wholeNumber, withStoreOptions, type Options } from './options';

export const addHistory: AddCommand = (program, session) => {
  withStoreOptions(program.command('history'))
    .description('list changes, newest first')
    .argument('[flag]', 'only this flag')
    .option('--author <name>', 'only this author')
    .option('--limit <number>', 'how many (default: 20)', wholeNumber)
    .option('--offset <number>', 'how many to skip', wholeNumber)
    .action(async (name: string | undefined, options: Options & HistoryOptions) => {
      const { author, limit, offset, json } = options;
      const changes = await withStoreAlone(options, session, (features) => {
        noteIfEmpty(features.store!, session);
        return features.history({ name, author, limit, offset });
      });
      session.out(json ? asJson(changes) : changes.map(describeChange).join('') || 'No changes.\n');
    });
};

function describeRule(rule: Change['after']): string {
  if (rule === null) return '(the file)';
  return typeof rule === 'string' ? rule : JSON.stringify(rule);
}

export function describeChange(change: Change): string {
  const { name, revision, before, after, author, comment, created, rollout } = change;
  const order = rollout ? ` (rollout ${rollout.action})` : '';
  const what = `${name} r${revision}: ${describeRule(before)} → ${describeRule(after)}${order}`;
  const parts = [created, what, author && `by ${author}`, comment && `(${comment})`];
  return asLine(parts.filter(Boolean).join('  '));
}
