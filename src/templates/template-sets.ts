import { LazyFeatureSet, unwrapSet } from '../evaluation/feature-set';
import {
  appLocalOf,
  isAppsOwn,
  LOCALS_SET,
  requestContextOf,
} from '../express/request/request-set';
import { templateView } from '../express/template-view';
import type { Engine } from '../features/engine';
import { CurrentRender, type Environment, type Variables } from './current-render';

const NO_CONTEXT_FIX =
  'Render with res.render() after featureMiddleware(), or pass { features } to the template.';

/** Decides whose answers a template gets, and what its variable `features` holds. */
export class TemplateSets {
  readonly #render: CurrentRender;
  /** What the app has given as the global `features`. */
  #ownGlobal: unknown;

  constructor(
    env: Environment & { globals: Variables },
    private readonly engine: Engine,
  ) {
    this.#render = new CurrentRender(env, (variables) => this.#start(variables));
    this.#ownGlobal = env.globals.features;
    Object.defineProperty(env.globals, 'features', {
      configurable: true,
      get: () => this.#variableFor(this.setIn()),
      set: (value: unknown) => (this.#ownGlobal = value),
    });
  }

  /** The set for a helper that is called with these variables, which in a macro are none. */
  setIn(variables: Variables = {}): LazyFeatureSet {
    return (variables.features === undefined && this.#render.set) || this.#setFor(variables);
  }

  /** The set for a template that has these variables. */
  #setFor(variables: Variables): LazyFeatureSet {
    const locals = variables._locals as Variables | undefined;
    const passed = unwrapSet(variables.features) ?? unwrapSet((locals ?? variables)[LOCALS_SET]);
    // A response that never met the middleware must not borrow from whatever request is ambient.
    const around =
      passed || locals ? undefined : (this.#render.set ?? this.engine.ambient.getStore());
    return passed ?? around ?? this.engine.evaluateWithoutContext(NO_CONTEXT_FIX);
  }

  #variableFor(set: LazyFeatureSet): unknown {
    // A sub-app's locals were not in sight when the middleware ran.
    const appLocal = appLocalOf(requestContextOf(set)?.request);
    return [appLocal, this.#ownGlobal].find(isAppsOwn) ?? templateView(set);
  }

  #start(given: Variables): [LazyFeatureSet, Variables] {
    const set = this.#setFor(given);
    const variables = { ...given };
    // Only a view answers `in`, so every set becomes one.
    for (const key in variables) {
      const value = variables[key];
      if (value instanceof LazyFeatureSet) variables[key] = templateView(unwrapSet(value)!);
    }
    const fromMiddleware = ((given._locals ?? given) as Variables)[LOCALS_SET] === set;
    if (given.features === this.engine || (fromMiddleware && unwrapSet(given.features))) {
      variables.features = this.#variableFor(set);
    }
    return [set, variables];
  }
}
