import { Engine } from '../features/engine';
import type { Store } from '../stores/store';
import type { CommonOptions, Session } from './command';
import { ownFilters } from './own-filters';

export const ENV_OPTION = [
  '--env <name>',
  "the environment (default: the store's, else FEATURES_ENV, else NODE_ENV, else production)",
] as const;

export interface OpenOptions extends Omit<CommonOptions, 'config'> {
  config: string | object;
  env?: string;
}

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
    isGuest: true,
    // The app's environment variables are seldom set where the command runs.
    variables: 'optional' as const,
  };
  const features = new Engine(options);
  // A failure of the store or of a filter comes back as the command's own answer.
  return features.on(
    'problem',
    ({ code, message }) =>
      /^(STORE_|CALLBACK_|NOT_READY)/.test(code) || session.err(`${message}\n`),
  );
}
