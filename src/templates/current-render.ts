// A helper must know whose page it is in, and an imported macro gets none of the page's variables.
// So a variable holds the set while a page renders. Nunjucks pauses a render only for an async
// filter, extension or loader, and the callbacks of those put the variable back.
import type { LazyFeatureSet } from '../evaluation/feature-set';

type AnyFunction = (this: unknown, ...args: unknown[]) => unknown;

/** The parts of a Nunjucks 3 environment that this file leans on. */
export interface Environment {
  asyncFilters: string[];
  loaders: { async?: boolean }[];
  render: AnyFunction;
  renderString: AnyFunction;
  getTemplate: AnyFunction;
  getFilter(name: string): AnyFunction;
  getExtension(name: string): Record<string | symbol, unknown> | undefined;
}

export type Variables = Record<string | symbol, unknown>;

/** Chooses the set for a render, and the variables that its template gets. */
export type StartRender = (variables: Variables) => [LazyFeatureSet, Variables];

/** Tracks the renders of one environment. */
export class CurrentRender {
  #set: LazyFeatureSet | undefined;
  readonly #followed = new WeakSet<object>();

  constructor(
    private readonly env: Environment,
    private readonly start: StartRender,
  ) {
    env.renderString = this.#starting(env.renderString, 1);
    this.#followTemplates();
    this.#followAsyncFilters();
    this.#followExtensions();
  }

  get set(): LazyFeatureSet | undefined {
    return this.#set;
  }

  #run(set: LazyFeatureSet | undefined, fn: AnyFunction, self: unknown, args: unknown[]): unknown {
    const outer = this.#set;
    this.#set = set;
    try {
      return fn.apply(self, args);
    } finally {
      this.#set = outer;
    }
  }

  /** Makes `fn` run with the present set, whenever it is called. */
  #resuming(fn: AnyFunction, self?: unknown): AnyFunction {
    const set = this.#set;
    return (...args) => this.#run(set, fn, self, args);
  }

  /** Wraps a function that renders, whose argument at `position` may be the variables. */
  #starting(render: AnyFunction, position: number, self: unknown = this.env): AnyFunction {
    return (...args) => {
      const given = args[position];
      // An include gets its parent's frame, and is part of the same render.
      if (typeof args[position + 1] === 'object' && position === 0 && this.#set) {
        return render.apply(self, args);
      }
      const hasVariables = typeof given === 'object' && given !== null;
      const [set, variables] = this.start(hasVariables ? (given as Variables) : {});
      return this.#run(set, render, self, hasVariables ? args.with(position, variables) : args);
    };
  }

  #followTemplates(): void {
    const { env } = this;
    const { getTemplate } = env;
    const follow = (loaded: unknown): unknown => {
      const template = loaded as { render: AnyFunction } | undefined;
      if (!template || this.#followed.has(template)) return template;
      this.#followed.add(template);
      template.render = this.#starting(template.render, 0, template);
      return template;
    };
    env.getTemplate = (...args) => {
      // Five arguments come from a template's import, include or extends.
      if (args.length === 5 && !env.loaders.some(({ async }) => async)) {
        return getTemplate.apply(env, args);
      }
      const at = args.findIndex((arg) => typeof arg === 'function');
      if (at >= 0) {
        const callback = this.#resuming(args[at] as AnyFunction);
        args[at] = (error: unknown, loaded: unknown) => callback(error, follow(loaded));
      }
      return follow(getTemplate.apply(env, args));
    };
  }

  #followAsyncFilters(): void {
    const getFilter = this.env.getFilter.bind(this.env);
    const prepare = this.#forLater.bind(this);
    this.env.getFilter = (name) => {
      const filter = getFilter(name);
      if (!this.env.asyncFilters.includes(name)) return filter;
      return function (...args) {
        return filter.call(...prepare([this, ...args]));
      };
    };
  }

  #followExtensions(): void {
    const getExtension = this.env.getExtension.bind(this.env);
    const get = (extension: Variables, key: string | symbol): unknown => {
      const member = extension[key];
      if (typeof member !== 'function') return member;
      return (...args: unknown[]): unknown => member.apply(extension, this.#forLater(args));
    };
    this.env.getExtension = (name) => {
      const extension = getExtension(name);
      return extension && this.#set ? new Proxy(extension, { get }) : extension;
    };
  }

  /** A template's context and arguments, for code that may use them after the render has paused. */
  #forLater([context, ...args]: unknown[]): [unknown, ...unknown[]] {
    const { env } = this;
    const laterEnv: unknown = Object.assign(Object.create(env), {
      render: this.#resuming(env.render, env),
      renderString: this.#resuming(env.renderString, env),
    });
    return [
      context instanceof Object ? Object.create(context, { env: { value: laterEnv } }) : context,
      ...args.map((arg) => (typeof arg === 'function' ? this.#resuming(arg as AnyFunction) : arg)),
    ];
  }
}
