import { unwrapSet, type LazyFeatureSet } from '../evaluation/feature-set';
import {
  appLocalOf,
  isAppsOwn,
  LOCALS_SET,
  requestContextOf,
} from '../express/request/request-set';
import { templateView } from '../express/template-view';
import type { Engine } from '../features/engine';
import { CurrentRender, type Environment, type Render, type Variables } from './current-render';

const NO_CONTEXT_FIX =
  'Render with res.render() after featureMiddleware(), or pass { features } to the template.';

const renderOf = (set: LazyFeatureSet): Render => ({
  set,
  view: templateView(set),
  answers: new Map(),
});

/** The set that the middleware has left among these variables. */
const requestSetIn = (variables: Variables): LazyFeatureSet | undefined =>
  ((variables._locals ?? variables) as Variables)[LOCALS_SET] as LazyFeatureSet | undefined;

/** Decides whose answers a template gets, and what its variable `features` holds. */
export class TemplateSets {
  readonly #renders: CurrentRender;
  /** What the app has given as the global `features`. */
  #ownGlobal: unknown;

  constructor(
    env: Environment & { globals: Variables },
    private readonly engine: Engine,
  ) {
    this.#renders = new CurrentRender(env, (variables) => this.#start(variables));
    this.#ownGlobal = env.globals.features;
    Object.defineProperty(env.globals, 'features', {
      configurable: true,
      get: () => this.#variableFor(this.#renders.current ?? renderOf(this.#setFor({}))),
      set: (value: unknown) => (this.#ownGlobal = value),
    });
  }

  /** The set for a helper that is called with these variables, which in a macro are none. */
  setIn(variables: Variables = {}): LazyFeatureSet {
    return this.#renderWith(variables)?.set ?? this.#setFor(variables);
  }

  /** `setIn(variables).has(name)`, which stays the same to the end of a render. */
  has(variables: Variables = {}, name: string): boolean {
    const render = this.#renderWith(variables);
    if (!render) return this.#setFor(variables).has(name);
    let answer = render.answers.get(name);
    if (answer === undefined) render.answers.set(name, (answer = render.set.has(name)));
    return answer;
  }

  /** The current render, unless the template has put another set in `features`. */
  #renderWith({ features }: Variables): Render | undefined {
    const { current } = this.#renders;
    return features === undefined || features === current?.view ? current : undefined;
  }

  /** The set for a template that has these variables. */
  #setFor(variables: Variables): LazyFeatureSet {
    const own = requestSetIn(variables);
    // This is the usual case, and to unwrap a proxy is slow.
    if (own && variables.features === templateView(own)) return own;
    const passed = unwrapSet(variables.features) ?? own;
    // A response that never met the middleware must not borrow from whatever request is ambient.
    const around =
      passed || variables._locals
        ? undefined
        : (this.#renders.current?.set ?? this.engine.ambient.getStore());
    return passed ?? around ?? this.engine.evaluateWithoutContext(NO_CONTEXT_FIX);
  }

  #variableFor({ set, view }: Render): unknown {
    // A sub-app's locals were not in sight when the middleware ran.
    const appLocal = appLocalOf(requestContextOf(set)?.request);
    return [appLocal, this.#ownGlobal].find(isAppsOwn) ?? view;
  }

  #start(given: Variables): [Render, Variables] {
    const render = renderOf(this.#setFor(given));
    let variables = given;
    for (const key in given) {
      const seen = this.#asSeen(key, given, render);
      if (!Object.is(seen, given[key])) variables = { ...variables, [key]: seen };
    }
    return [render, variables];
  }

  #asSeen(key: string, given: Variables, render: Render): unknown {
    const value = given[key];
    const isFromMiddleware = value === render.view && requestSetIn(given) === render.set;
    if (key === 'features' && (isFromMiddleware || value === this.engine))
      return this.#variableFor(render);
    // Only a view answers `in`, so every set becomes one.
    const set = unwrapSet(value);
    return set ? templateView(set) : value;
  }
}
