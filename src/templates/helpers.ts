import { engineOf } from '../features/engine';
import type { LazyFeatureSet } from '../evaluation/feature-set';
import type { Features } from '../features/types';
import { checkArgument, invalidArgument, isObject } from '../support/arguments';
import { bannerForms, renderBanner, type BannerOptions } from '../previews/banner';
import { renderToolbar } from '../previews/toolbar';
import type { Variables } from './current-render';
import { TemplateSets } from './template-sets';

/** What `nunjucks.configure()` returns, described here so that no Nunjucks types are needed. */
export interface NunjucksEnvironment {
  addGlobal(name: string, value: unknown): unknown;
  addFilter(name: string, filter: (...args: unknown[]) => unknown): unknown;
  getFilter(name: string): (...args: unknown[]) => unknown;
}

type Helper = (set: LazyFeatureSet, ...args: never[]) => unknown;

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
    function (this: { ctx?: Variables } | undefined, ...args: unknown[]): unknown {
      return helper(sets.setIn(this?.ctx), ...(args as never[]));
    };
  const safe = env.getFilter('safe');

  const globals: Record<string, Helper> = {
    featureEnabled: (set, name: string) => set.has(plain(name)),
    featureVariant: (set, name: string) => set.variant(plain(name)),
    featureValue: (set, name: string, fallback: unknown) => set.value(plain(name), fallback),
    featureClasses: (set, ...names: string[]) =>
      clientFlags(set, names)
        .map((name) => `feat--${name}`)
        .join(' '),
    // A flag's name can't hold "<", so this can't close the element.
    featuresScript: (set, ...names: string[]) => {
      const json = JSON.stringify(clientFlags(set, names));
      return safe(`<script type="application/json" id="features">${json}</script>`);
    },
    featurePreviews: (set, options: unknown) =>
      bannerForms('featurePreviews', set, bannerOptions(options)),
    previewBanner: (set, options: unknown) => safe(renderBanner(set, bannerOptions(options))),
    featureToolbar: (set, options: unknown) => safe(renderToolbar(set, bannerOptions(options))),
  };
  for (const [name, helper] of Object.entries(globals)) env.addGlobal(name, withSet(helper));
  env.addFilter('enabledItems', withSet(enabledItems));
  return env;
}

/** A macro's result, or a value marked `safe`, is a `String` object. */
function plain<T>(value: T): T {
  return value instanceof String ? (String(value) as T) : value;
}

function clientFlags(set: LazyFeatureSet, given: (string | string[])[]): string[] {
  const names = given.length > 0 ? given.flat().map(plain) : set.snapshot.clientNames;
  if (given.length === 0 && names.length === 0) {
    set.host.events.reportOnce('NO_CLIENT_FLAGS', undefined, () => {
      const cause = 'featureClasses() or featuresScript() has no flags to show.';
      return `${cause} Mark some with "client: true" in the config, or pass their names.`;
    });
  }
  return [...new Set(names)].filter((name) => set.has(name));
}

/** Nunjucks marks `previewBanner(path='/try')` with a key of its own. */
function bannerOptions(options: unknown = {}): BannerOptions {
  if (!isObject(options)) return options as BannerOptions;
  const given = Object.entries(options).filter(([key]) => key !== '__keywords');
  return Object.fromEntries(given.map(([key, value]) => [key, plain(value) || undefined]));
}

function enabledItems(set: LazyFeatureSet, items: Iterable<unknown> | null | undefined): unknown[] {
  if (items === undefined || items === null) return [];
  if (typeof items !== 'object' || !(Symbol.iterator in items)) {
    throw invalidArgument('enabledItems', 'it filters a list, such as [{ label, feature }].');
  }
  return [...items].filter((item) => {
    const needed = isObject(item) ? [item.feature ?? []].flat() : [];
    return needed.every((name) => set.has(plain(name as string)));
  });
}
