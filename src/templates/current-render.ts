// A helper must know whose page it is in, and an imported macro gets none of the page's variables.
// So a variable holds the answers while a page renders. Nunjucks pauses a render only for an async
// filter, extension or loader, and the callbacks of those put the variable back.
import type { LazyFeatureSet } from '../evaluation/feature-set';
import type { FeatureSet } from '../evaluation/types';

type AnyFunction = (this: unknown, ...args: unknown[]) => unknown;

/** The parts of a Nunjucks 3 environment that this file leans on. */
export interface Environment {
  asyncFilters: string[];
  loaders: { async?: boolean }[];
  invalidateCache(): void;
  renderString: AnyFunction;
  getTemplate: AnyFunction;
  getFilter(name: string): AnyFunction;
  getExtension(name: string): Variables | undefined;
}

interface Template {
  env: Environment;
  render: AnyFunction;
}

export type Variables = Record<string | symbol, unknown>;

/** The set that a render answers from, and the form in which its templates get that set. */
export interface Render {
  readonly set: LazyFeatureSet;
  readonly view: FeatureSet;
  /** What `featureEnabled` has said. A macro in a loop may ask hundreds of times. */
  readonly answers: Map<string, boolean>;
}

/** Chooses the answers for a render, and the variables that its template gets. */
export type StartRender = (variables: Variables) => [Render, Variables];

/** Tracks the renders of one environment. */
export class CurrentRender {
  current: Render | undefined;
  /** The environment as templates have it. A render through it goes on with the current set. */
  readonly #inner: Environment;
  readonly #followed = new WeakSet<Template>();
  #hasAsyncLoader = false;

  constructor(
    env: Environment,
    private readonly start: StartRender,
  ) {
    const inner = (this.#inner = Object.create(env) as Environment);
    inner.renderString = this.#starting(env.renderString, inner, 1);
    const { getTemplate } = env;
    const loading = this.#loading(getTemplate);
    // A page makes many imports and includes. Only they pass five arguments, and few can pause.
    inner.getTemplate = (name, eager, parent, ignoreMissing, done) =>
      done && typeof name === 'string' && !this.#hasAsyncLoader
        ? getTemplate.call(inner, name, eager, parent, ignoreMissing, done)
        : loading(name, eager, parent, ignoreMissing, done);
    inner.getFilter = (name) => {
      const filter = env.getFilter(name);
      return env.asyncFilters.includes(name) ? this.#pausing(filter) : filter;
    };
    inner.getExtension = (name) => this.#pausingMethods(env.getExtension(name));
    // A render that the app starts may be for anyone, even in the middle of a page.
    env.renderString = this.#with(undefined, inner.renderString);
    env.getTemplate = this.#with(undefined, loading);
    // A template keeps the environment that it was loaded through.
    env.invalidateCache();
  }

  /** Makes `fn` run as part of this render, whenever it is called. */
  #with(render: Render | undefined, fn: AnyFunction, self?: unknown): AnyFunction {
    return (...args) => {
      const outer = this.current;
      this.current = render;
      try {
        return fn.apply(self, args);
      } finally {
        this.current = outer;
      }
    };
  }

  /** Wraps a function that renders, whose argument at `position` may be the variables. */
  #starting(render: AnyFunction, self: unknown, position: number): AnyFunction {
    return (...args) => {
      // An include gets its parent's frame, and is part of the same render.
      if (this.current && position === 0 && typeof args[1] === 'object')
        return render.apply(self, args);
      this.#hasAsyncLoader = this.#inner.loaders.some((loader) => loader.async);
      const given = typeof args[position] === 'object' && (args[position] as Variables | null);
      const [started, variables] = this.start(given || {});
      return this.#with(started, render, self)(...(given ? args.with(position, variables) : args));
    };
  }

  #loading(getTemplate: AnyFunction): AnyFunction {
    const follow = (loaded: unknown): unknown => {
      const template = loaded as Template | undefined;
      if (!template || this.#followed.has(template)) return template;
      this.#followed.add(template);
      template.env = this.#inner;
      template.render = this.#starting(template.render, template, 0);
      return template;
    };
    return (...args) => {
      const at = args.findIndex((arg) => typeof arg === 'function');
      const callback = args[at] as AnyFunction | undefined;
      if (callback)
        args[at] = this.#with(this.current, (error, loaded) => callback(error, follow(loaded)));
      return follow(getTemplate.apply(this.#inner, args));
    };
  }

  /** Wraps an async filter. It may flush a queue of other renders' work, so it runs with no set. */
  #pausing(filter: AnyFunction): AnyFunction {
    const call = (context: unknown, args: unknown[]): unknown =>
      this.#with(undefined, filter, context)(...this.#resumable(context, args));
    return function (...args) {
      return call(this, args);
    };
  }

  #pausingMethods(extension: Variables | undefined): Variables | undefined {
    const get = (_target: object, key: string | symbol): unknown => {
      const member = extension![key];
      if (typeof member !== 'function') return member;
      return (...args: unknown[]): unknown =>
        member.apply(extension, this.#resumable(args[0], args));
    };
    return extension && new Proxy({}, { get });
  }

  /** Binds the current render to the template's callbacks, which have no names, and to `this.env`. */
  #resumable(context: unknown, args: unknown[]): unknown[] {
    const [render, inner] = [this.current, this.#inner];
    if (context instanceof Object && 'env' in context) {
      context.env = Object.assign(Object.create(inner) as Environment, {
        getTemplate: this.#with(render, inner.getTemplate),
        renderString: this.#with(render, inner.renderString),
      });
    }
    return args.map((arg) =>
      typeof arg === 'function' && arg.name === '' ? this.#with(render, arg as AnyFunction) : arg,
    );
  }
}
