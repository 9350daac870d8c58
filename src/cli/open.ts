// Opens the flags for a command, with or without a store.
import { Engine } from '../features/engine';
import type { FlagDefinition } from '../rules/flag';
import { fileStore } from '../stores/file';
import { postgresStore } from '../stores/postgres';
import { redisStore } from '../stores/redis';
import type { Store } from '../stores/store';
import { IDENTITY_KIND } from '../stores/sync/identity';
import { areOtherEnvironments } from '../stores/sync/owner';
import type { StoreLog } from '../stores/sync/store-log';
import { quote } from '../support/words';
import { asLine, CommandError, type Session } from './command';
import type { WriteOptions } from './options';
import { ownFilters } from './own-filters';

export type OpenOptions = Omit<WriteOptions, 'config'> & { config: string | object };
type Work<T> = (features: Engine) => Promise<T> | T;

export async function openFeatures(
  { config, env, filters }: OpenOptions,
  session: Session,
  store?: Store,
): Promise<Engine> {
  const options = {
    config,
    environment: env,
    filters: await ownFilters(filters),
    store,
    watch: false,
    isCommand: true,
    // The app's environment variables are seldom set where the command runs.
    variables: 'optional' as const,
  };
  return new Engine(options).on('problem', ({ code, message }) => {
    // A failure of the store or of a filter comes back as the command's own answer.
    if (!/^(STORE_|CALLBACK_|NOT_READY)/.test(code)) session.err(`${message}\n`);
  });
}

function storeAt({ store: url = '', prefix }: OpenOptions): Store {
  const scheme = /^(\w{2,}):\/\//.exec(url)?.[1]?.toLowerCase();
  if (scheme?.startsWith('redis')) return redisStore({ url, prefix, backup: false });
  if (scheme?.startsWith('postgres')) return postgresStore({ url, prefix, backup: false });
  if (scheme)
    throw new CommandError(`There is no ${scheme} store. Use redis://, postgres:// or a path.`);
  if (prefix)
    throw new CommandError('--prefix is for Redis and PostgreSQL, and this store is a file.');
  return fileStore(url);
}

/** Opens the flags on the store, hands them to `work`, and closes them whatever happens. */
async function whileOpen<T>(options: OpenOptions, session: Session, work: Work<T>): Promise<T> {
  const features = await openFeatures(options, session, storeAt(options));
  try {
    await features.ready();
    if (features.store!.failure) throw features.store!.failure;
    return await work(features);
  } finally {
    await features.close();
  }
}

/** For work that needs no config, which may not be at hand. */
export function withStoreAlone<T>(
  options: OpenOptions,
  session: Session,
  work: Work<T>,
): Promise<T> {
  return whileOpen({ ...options, config: { features: {} }, filters: undefined }, session, work);
}

export function noteIfEmpty({ head }: StoreLog, session: Session): void {
  if (head === '') session.err('This store is empty. Check --store and --prefix.\n');
}

/** A mistyped path or prefix would otherwise look just like a change that worked. */
export function checkIsOpened(store: StoreLog): void {
  const identities = store.allLatest(IDENTITY_KIND);
  // Only an app's identity has an address. A store that 0.1 wrote has no identity at all.
  const isOpened = identities.length > 0 ? identities.some((it) => it.address) : store.head !== '';
  if (isOpened) return;
  const fix =
    'Check --store and --prefix. To make a change before the app has started, pass --create.';
  throw new CommandError(`${store.driver.label} has not been opened by any app. ${fix}`);
}

/** Opens the flags in the store's own environment. Any other is refused, except for a kill. */
export async function withStoredFlags<T>(
  purpose: 'read' | 'write' | 'kill',
  options: OpenOptions,
  session: Session,
  work: Work<T>,
): Promise<T> {
  const owner = await withStoreAlone(options, session, ({ store }) => {
    if (purpose === 'read') noteIfEmpty(store!, session);
    else if (!options.create) checkIsOpened(store!);
    return store!.owner;
  });
  if (areOtherEnvironments(owner, options.env)) {
    const cause = `This store belongs to the environment ${quote(owner!)}, not ${quote(options.env!)}.`;
    const fix = `Check --store and --prefix. Only if the store is a copy, or its environment was renamed, run "express-features adopt --env ${options.env}".`;
    if (purpose !== 'kill') throw new CommandError(`${cause} ${fix}`);
    session.err(asLine(`${cause} This turns the flag off in ${quote(owner!)}.`));
  }
  return whileOpen({ ...options, env: owner ?? options.env }, session, work);
}

/** The flags as they stand, with the store's overrides if a store is given. */
export function currentFlags(options: OpenOptions, session: Session): Promise<Engine> {
  if (!options.store) return openFeatures(options, session);
  return withStoredFlags('read', options, session, (features) => features);
}

export function overriddenIn(features: Engine | undefined): Map<string, FlagDefinition> {
  return new Map([...(features?.flags ?? [])].filter(([, { source }]) => source === 'override'));
}
