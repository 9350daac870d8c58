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

const renderOf = (set: LazyFeatureSet): Render => ({ set, view: templateView(set) });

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
    const { current } = this.#renders;
    const { features } = variables;
    const isCurrent = current && (features === undefined || features === current.view);
    return isCurrent ? current.set : this.#setFor(variables);
  }

  /** The set for a template that has these variables. */
  #setFor(variables: Variables): LazyFeatureSet {
    const locals = variables._locals as Variables | undefined;
    const passed = unwrapSet(variables.features) ?? unwrapSet((locals ?? variables)[LOCALS_SET]);
    // A response that never met the middleware must not borrow from whatever request is ambient.
    const around =
      passed || locals ? undefined : (this.#renders.current?.set ?? this.engine.ambient.getStore());
    return passed ?? around ?? this.engine.evaluateWithoutContext(NO_CONTEXT_FIX);
  }

  #variableFor({ set, view }: Render): unknown {
    // A sub-app's locals were not in sight when the middleware ran.
    const appLocal = appLocalOf(requestContextOf(set)?.request);
    return [appLocal, this.#ownGlobal].find(isAppsOwn) ?? view;
  }

  #start(given: Variables): [Render, Variables] {
    const render = renderOf(this.#setFor(given));
    const variables = { ...given };
    // Only a view answers `in`, so every set becomes one.
    for (const key in variables) {
      const set = unwrapSet(variables[key]);
      if (set) variables[key] = set === render.set ? render.view : templateView(set);
    }
    const fromMiddleware = ((given._locals ?? given) as Variables)[LOCALS_SET] === render.set;
    if (given.features === this.engine || (fromMiddleware && variables.features === render.view)) {
      variables.features = this.#variableFor(render);
    }
    return [render, variables];
  }
}
