import { userInfo } from 'node:os';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { CHANGE_KIND, type Change, type ChangeOptions } from '../features/change';
import type { Engine } from '../features/engine';
import type { FlagDefinition } from '../rules/flag';
import { fileStore } from '../stores/file';
import { postgresStore } from '../stores/postgres';
import { redisStore } from '../stores/redis';
import type { Store } from '../stores/store';
import { isAppsFileStore } from './app-setup';
import { asJson, printable, CommandError, type CommonOptions, type Session } from './command';
import { ENV_OPTION, openFeatures, type OpenOptions } from './open';

export interface StoreOptions extends CommonOptions {
  store: string;
  prefix?: string;
}

export interface WriteOptions extends StoreOptions, ChangeOptions {
  env?: string;
}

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
    .option(...ENV_OPTION);
}

function storeAt({ store: url, prefix }: Omit<StoreOptions, 'config'>): Store {
  const scheme = /^(\w{2,}):\/\//.exec(url)?.[1]?.toLowerCase();
  if (scheme?.startsWith('redis')) return redisStore({ url, prefix, backup: false });
  if (scheme?.startsWith('postgres')) return postgresStore({ url, prefix, backup: false });
  if (scheme)
    throw new CommandError(`There is no ${scheme} store. Use redis://, postgres:// or a path.`);
  if (prefix)
    throw new CommandError('--prefix is for Redis and PostgreSQL, and this store is a file.');
  return fileStore(url);
}

/** Opens the flags, hands them to `use`, and closes them whatever happens. */
export async function usingStore<T>(
  options: Omit<WriteOptions, 'config'> & { config: string | object },
  session: Session,
  use: (features: Engine) => Promise<T>,
): Promise<T> {
  const features = await openFeatures(options, session, storeAt(options));
  try {
    await features.ready();
    const store = features.store!;
    if (store.failure) throw store.failure;
    const isUnused = store.allLatest(CHANGE_KIND).length === 0;
    const result = await use(features);
    if (isUnused && !isAppsFileStore(options.store, options.config)) {
      // A mistyped path or prefix would otherwise look just like a change that worked.
      const note =
        'This store had no changes. If the app has used one before, check --store and --prefix.\n';
      session[options.json ? 'err' : 'out'](note);
    }
    return result;
  } finally {
    await features.close();
  }
}

export type ReadOptions = OpenOptions & Partial<Pick<StoreOptions, 'store' | 'prefix'>>;

/** The flags as they stand: with the store's overrides if a store is given. */
export function currentFlags(options: ReadOptions, session: Session): Promise<Engine> {
  const { store } = options;
  if (!store) return openFeatures(options, session);
  // Standard output is for the command's own answer.
  const quiet = { ...session, out: session.err };
  return usingStore({ ...options, store }, quiet, (features) => Promise.resolve(features));
}

export function overriddenIn({ snapshot }: Engine): Map<string, FlagDefinition> {
  const { flags } = snapshot.definitions;
  return new Map([...flags].filter(([, { source }]) => source === 'override'));
}

export function changeOptions({
  author = loginName(),
  comment,
  revision,
}: WriteOptions): ChangeOptions {
  return { author, comment, revision };
}

function loginName(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    // A container's user often has no name.
    return undefined;
  }
}

function describeRule(rule: Change['after']): string {
  if (rule === null) return '(the file)';
  return typeof rule === 'string' ? rule : JSON.stringify(rule);
}

export function describeChange({
  name,
  revision,
  before,
  after,
  author,
  comment,
  created,
}: Change): string {
  const what = `${name} r${revision}: ${describeRule(before)} → ${describeRule(after)}`;
  const line = [created, what, author && `by ${author}`, comment && `(${comment})`].filter(Boolean);
  return `${printable(line.join('  '))}\n`;
}

export function printChange(change: Change, { json }: CommonOptions, session: Session): void {
  session.out(json ? asJson(change) : describeChange(change));
}
