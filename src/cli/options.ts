// The options that several commands share.
import { userInfo } from 'node:os';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ChangeOptions } from '../features/history/change';

/** Every command has the first three. */
export interface Options {
  config: string;
  json?: boolean;
  filters?: string;
  env?: string;
  store?: string;
  prefix?: string;
}

export interface WriteOptions extends Options, ChangeOptions {
  create?: boolean;
}

export const ENV_OPTION = [
  '--env <name>',
  "the environment (default: the store's, else FEATURES_ENV, else NODE_ENV, else production)",
] as const;

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

export function withStoreOptions(command: Command, { isOptional = false } = {}): Command {
  const store = new Option('--store <url-or-path>', 'a redis:// or postgres:// URL, or a file');
  return command
    .addOption(store.env('FEATURES_STORE').makeOptionMandatory(!isOptional))
    .option('--prefix <prefix>', 'the prefix that the app gives Redis or PostgreSQL');
}

export function withWriteOptions(command: Command): Command {
  return withStoreOptions(command)
    .option('--author <name>', 'who is making the change (default: your login name)')
    .option('--comment <text>', 'why')
    .option('--revision <number>', 'refuse if the flag is no longer at this revision', wholeNumber)
    .option('--create', 'write to the store even if no app has opened it')
    .option(...ENV_OPTION);
}

export function changeOptions({ author, comment, revision }: WriteOptions): ChangeOptions {
  return { author: author ?? loginName(), comment, revision };
}

function loginName(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    // A container's user often has no name.
    return undefined;
  }
}
