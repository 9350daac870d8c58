import { userInfo } from 'node:os';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { Change, ChangeOptions } from '../features/history/change';
import type { Engine } from '../features/engine';
import type { FlagDefinition } from '../rules/flag';
import { fileStore } from '../stores/file';
import { postgresStore } from '../stores/postgres';
import { redisStore } from '../stores/redis';
import type { Store } from '../stores/store';
import { IDENTITY_KIND } from '../stores/sync/identity';
import { areOtherEnvironments } from '../stores/sync/owner';
import type { StoreLog } from '../stores/sync/store-log';
import { quote } from '../support/words';
import { asJson, printable, CommandError, type CommonOptions, type Session } from './command';
import { ENV_OPTION, openFeatures, type OpenOptions } from './open';

export interface StoreOptions extends CommonOptions {
  store: string;
  prefix?: string;
}

export interface WriteOptions extends StoreOptions, ChangeOptions {
  env?: string;
  create?: boolean;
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
    .option('--create', 'write to the store even if no app has opened it')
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

type StoreUse = Omit<WriteOptions, 'config'> & OpenOptions;
type Use<T> = (features: Engine) => Promise<T> | T;

/** Opens the flags, hands them to `use`, and closes them whatever happens. */
async function opened<T>(options: StoreUse, session: Session, use: Use<T>): Promise<T> {
  const features = await openFeatures(options, session, storeAt(options));
  try {
    await features.ready();
    if (features.store!.failure) throw features.store!.failure;
    return await use(features);
  } finally {
    await features.close();
  }
}

/** For what needs no config, which may not be at hand. */
export function onStore<T>(options: StoreUse, session: Session, use: Use<T>): Promise<T> {
  return opened({ ...options, config: { features: {} }, filters: undefined }, session, use);
}

export function noteIfEmpty({ head }: StoreLog, session: Session): void {
  if (head === '') session.err('This store is empty. Check --store and --prefix.\n');
}

/** A mistyped path or prefix would otherwise look just like a change that worked. */
export function checkIsOpened(store: StoreLog): void {
  const identities = store.allLatest(IDENTITY_KIND);
  // Only an app's identity has an address. The first release gave none.
  const isOpened = identities.length > 0 ? identities.some((it) => it.address) : store.head !== '';
  if (isOpened) return;
  const fix =
    'Check --store and --prefix. To make a change before the app has started, pass --create.';
  throw new CommandError(`${store.driver.label} has not been opened by any app. ${fix}`);
}

/** Opens the flags in the store's own environment. Any other is refused, unless this is a kill. */
export async function usingStore<T>(
  options: StoreUse,
  session: Session,
  use: Use<T>,
  { isWrite = false, isKill = false } = {},
): Promise<T> {
  const owner = await onStore(options, session, ({ store }) => {
    if (isWrite && !options.create) checkIsOpened(store!);
    if (!isWrite) noteIfEmpty(store!, session);
    return store!.owner;
  });
  if (areOtherEnvironments(owner, options.env)) {
    const cause = `This store belongs to the environment ${quote(owner!)}, not ${quote(options.env!)}.`;
    const fix = `Check --store and --prefix. Only if the store is a copy, or its environment was renamed, run "express-features adopt --env ${options.env}".`;
    if (!isKill) throw new CommandError(printable(`${cause} ${fix}`));
    session.err(`${printable(`${cause} This turns the flag off in ${quote(owner!)}.`)}\n`);
  }
  return opened({ ...options, env: owner ?? options.env }, session, use);
}

export type ReadOptions = OpenOptions & Partial<Pick<StoreOptions, 'store' | 'prefix'>>;

/** The flags as they stand: with the store's overrides if a store is given. */
export function currentFlags(options: ReadOptions, session: Session): Promise<Engine> {
  const { store } = options;
  if (!store) return openFeatures(options, session);
  return usingStore({ ...options, store }, session, (features) => features);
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
  rollout,
}: Change): string {
  const order = rollout ? ` (rollout ${rollout.action})` : '';
  const what = `${name} r${revision}: ${describeRule(before)} → ${describeRule(after)}${order}`;
  const line = [created, what, author && `by ${author}`, comment && `(${comment})`].filter(Boolean);
  return `${printable(line.join('  '))}\n`;
}

export function printChange(change: Change, { json }: CommonOptions, session: Session): void {
  session.out(json ? asJson(change) : describeChange(change));
}
