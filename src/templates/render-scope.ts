// A helper must know whose page it is in. An imported macro gets none of the page's variables, a
// variable set around the render is lost after an async filter, and async context tracking slows
// the whole process and can be crossed by a callback queue. What every template, include and
// macro does get is its environment, so each render runs in a thin heir of the app's environment
// that carries the set.
import { isAppsOwn, LOCALS_SET, requestContextOf } from '../express/request-set';
import { templateView, unwrapSet } from '../features/template-view';
import type { Engine } from '../features/engine';
import type { LazyFeatureSet } from '../features/feature-set';

const SET = Symbol('set');
const NO_CONTEXT_FIX =
  'Render with res.render() after featureMiddleware(), or pass { features } to the template.';

type Variables = Record<string | symbol, unknown>;
type Callback = (error: unknown, template?: Template) => void;

interface Template {
  env: Environment;
  compile(): void;
  render(...args: unknown[]): unknown;
}

/** The parts of a Nunjucks 3 environment that this file leans on. */
export interface Environment {
  globals: Variables;
  getTemplate(...args: unknown[]): Template | undefined;
  renderString(source: string, ...args: unknown[]): unknown;
  [SET]?: LazyFeatureSet;
}

/** The `this` of a global or a filter. */
export interface RenderContext {
  env?: Environment;
  ctx?: Variables;
}

export class RenderScopes {
  readonly #loadTemplate: Environment['getTemplate'];
  /** What the app has given as the global `features`. */
  #ownGlobal: unknown;

  constructor(
    private readonly env: Environment,
    private readonly engine: Engine,
  ) {
    this.#loadTemplate = env.getTemplate.bind(env);
  }

  install(): void {
    const { env } = this;
    const enter = this.#enter.bind(this);
    // eslint-disable-next-line @typescript-eslint/unbound-method -- called on the scope below
    const { renderString } = env;

    env.getTemplate = (...args) => this.#load(args, (template) => this.#entryPoint(template));
    env.renderString = function (source, ...args) {
      const [scope, scopedArgs] = enter(args, this[SET]);
      return renderString.call(scope, source, ...scopedArgs);
    };
    this.#ownGlobal = env.globals.features;
    Object.defineProperty(env.globals, 'features', {
      configurable: true,
      get: () => (isAppsOwn(this.#ownGlobal) ? this.#ownGlobal : templateView(this.#setFor({}))),
      set: (value) => (this.#ownGlobal = value as unknown),
    });
  }

  /** The set for a helper that was called with this `this`. */
  setOf(context: RenderContext | undefined): LazyFeatureSet {
    return context?.env?.[SET] ?? this.#setFor(context?.ctx ?? {});
  }

  #setFor(variables: Variables, outer?: LazyFeatureSet): LazyFeatureSet {
    const locals = variables._locals as Variables | undefined;
    const known = unwrapSet(variables.features) ?? unwrapSet((locals ?? variables)[LOCALS_SET]);
    // A response that never met the middleware must not borrow from whatever request is ambient.
    const ambient = locals ? undefined : (outer ?? this.engine.ambient.getStore());
    return known ?? ambient ?? this.engine.evaluateWithoutContext(NO_CONTEXT_FIX);
  }

  /** Starts a render. `args` begin with its variables, unless there are none. */
  #enter(args: unknown[], outer?: LazyFeatureSet): [scope: Environment, args: unknown[]] {
    const [first, ...rest] = args;
    const variables = (typeof first === 'object' ? (first ?? {}) : {}) as Variables;
    const set = this.#setFor(variables, outer);
    // A sub-app's locals were not in sight when the middleware ran.
    const appLocal: unknown = requestContextOf(set)?.request.app.locals.features;
    const view = [appLocal, this.#ownGlobal].find(isAppsOwn) ?? templateView(set);
    const fromMiddleware =
      ((variables._locals ?? variables) as Variables)[LOCALS_SET] &&
      unwrapSet(variables.features) === set;

    const scope = Object.create(this.env) as Environment;
    scope[SET] = set;
    scope.globals = Object.create(this.env.globals, { features: { value: view } }) as Variables;
    scope.getTemplate = (...more) => this.#load(more, (template) => inScope(template, scope));

    // Only a view answers `in`: for a set under any name, and for the `Features` passed by mistake.
    const views = Object.entries(variables).flatMap(([key, value]): [string, unknown][] => {
      if (key === 'features' && (value === this.engine || fromMiddleware)) return [[key, view]];
      const passed = unwrapSet(value);
      return passed && passed === value ? [[key, templateView(passed)]] : [];
    });
    return [
      scope,
      views.length > 0 ? [{ ...variables, ...Object.fromEntries(views) }, ...rest] : args,
    ];
  }

  /** A template that opens a scope when it is rendered. */
  #entryPoint(template: Template): Template {
    const entry = Object.create(template) as Template;
    entry.render = (...args) => {
      const [scope, scopedArgs] = this.#enter(args);
      return inScope(template, scope).render(...scopedArgs);
    };
    return entry;
  }

  /** Loads through the app's environment, so that no scope ends up in its template cache. */
  #load(args: unknown[], adapt: (template: Template) => Template): Template | undefined {
    const adaptCallback = (arg: unknown): unknown =>
      typeof arg === 'function'
        ? (error: unknown, loaded?: Template) => (arg as Callback)(error, loaded && adapt(loaded))
        : arg;
    const template = this.#loadTemplate(...args.map(adaptCallback));
    return template && adapt(template);
  }
}

function inScope(template: Template, scope: Environment): Template {
  // An entry point comes back here when the app passes it to `include` or `extends`.
  const isHeir = Object.hasOwn(template, 'render') || Object.hasOwn(template, 'compile');
  const cached = isHeir ? (Object.getPrototypeOf(template) as Template) : template;
  const scoped = Object.create(cached) as Template;
  scoped.env = scope;
  scoped.compile = () => cached.compile();
  return scoped;
}
