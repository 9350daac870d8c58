import { engineOf } from '../features/engine';
import type { Features } from '../features/types';
import { checkArgument, isObject } from '../support/arguments';
import type { Variables } from './current-render';
import { enabledItems, HTML_HELPERS, plain, VALUE_HELPERS, type Helper } from './helpers';
import { TemplateSets } from './template-sets';

/** What `nunjucks.configure()` returns, described here so that no Nunjucks types are needed. */
export interface NunjucksEnvironment {
  addGlobal(name: string, value: unknown): unknown;
  addFilter(name: string, filter: (...args: unknown[]) => unknown): unknown;
  getFilter(name: string): (...args: unknown[]) => unknown;
}

/** What Nunjucks calls a global or a filter on. */
type Caller = { ctx?: Variables } | undefined;

const equipped = new WeakMap<object, Features>();
/** An app may make an environment for every request, and those must not be kept. */
const MOST_ENVIRONMENTS = 16;

/**
 * Adds `featureEnabled` and the other helpers to a Nunjucks environment, and returns it.
 * @example addFeatureHelpers(nunjucks.configure('views', { express: app }), features);
 */
export function addFeatureHelpers<Env extends NunjucksEnvironment>(
  env: Env,
  features: Features,
): Env {
  checkArgument('addFeatureHelpers', 'the first argument', env, [
    'the environment that nunjucks.configure() returns',
    (value) => isObject(value) && typeof value.addGlobal === 'function',
  ]);
  const engine = engineOf('addFeatureHelpers', features);
  if (equipped.get(env) === features) return env;
  equipped.set(env, features);
  if (engine.environments.length < MOST_ENVIRONMENTS) engine.environments.push(env);

  const sets = new TemplateSets(env as never, engine);
  const withSet = (helper: Helper) =>
    function (this: Caller, ...args: unknown[]): unknown {
      return helper(sets.setIn(this?.ctx), ...(args as never[]));
    };
  const safe = env.getFilter('safe');

  for (const [name, helper] of Object.entries(VALUE_HELPERS)) env.addGlobal(name, withSet(helper));
  for (const [name, helper] of Object.entries(HTML_HELPERS)) {
    const markedSafe: Helper = (set, ...args) => safe(helper(set, ...args));
    env.addGlobal(name, withSet(markedSafe));
  }
  env.addGlobal('featureEnabled', function (this: Caller, name: string) {
    return sets.has(this?.ctx, plain(name));
  });
  env.addFilter('enabledItems', withSet(enabledItems));
  return env;
}
