// Express keeps a route's own pattern, but of a mount only the text that it matched, such as
// `/shops/42`. It sets `req.baseUrl` just after `req.params`, so that is when the two can be paired.
import type { Request } from 'express';

const TRACKER = Symbol('tracker');
const LONGEST_PATTERN = 200;
/** A mount by a regular expression names no parameter, so ids are also told by their look. */
const LOOKS_LIKE_AN_ID = /^(?!v\d{1,2}$).*[\d@%]/;

type Tracked = Request & { [TRACKER]: RouteTracker };

const baseUrl: PropertyDescriptor = {
  configurable: true,
  enumerable: true,
  get(this: Tracked) {
    return this[TRACKER].base;
  },
  set(this: Tracked, base: string) {
    this[TRACKER].moveTo(base);
  },
};

/** Follows a request through its routers, to name its route with no part of its URL. */
export class RouteTracker {
  base: string;
  /** By each `baseUrl` so far. */
  #mounts: Map<string, string> | undefined;
  #route: unknown;
  #routeMount = '';

  private constructor(private readonly req: Request) {
    this.base = req.baseUrl;
    if (this.base) this.#mounts = new Map([[this.base, req.app.path() || '/*']]);
  }

  /** Two monitors share one. */
  static of(req: Request): RouteTracker {
    if (TRACKER in req) return (req as Tracked)[TRACKER];
    const tracker = ((req as Tracked)[TRACKER] = new RouteTracker(req));
    Object.defineProperty(req, 'baseUrl', baseUrl);
    return tracker;
  }

  /** Of the last route that matched, such as `/shops/:shop/books/:id`. */
  get pattern(): string | undefined {
    this.#noteRoute();
    if (!this.#route) return undefined;
    const path = String((this.#route as { path: unknown }).path);
    const mount = this.#routeMount;
    return (mount ? mount + (path === '/' ? '' : path) : path).slice(0, LONGEST_PATTERN);
  }

  moveTo(base: string): void {
    this.#noteRoute();
    const outer = this.base;
    this.base = base;
    if (!base) return;
    this.#mounts ??= new Map();
    if (base.length > outer?.length && base.startsWith(outer)) {
      const added = masked(base.slice(outer.length), this.req.params);
      this.#mounts.set(base, this.#patternOf(outer) + added);
    }
  }

  /** A route that has matched since the last move did so under the mount that is being left. */
  #noteRoute(): void {
    if (this.req.route === this.#route) return;
    this.#route = this.req.route;
    this.#routeMount = this.#patternOf(this.base);
  }

  #patternOf(base: string | undefined): string {
    return base ? (this.#mounts?.get(base) ?? '/*') : '';
  }
}

/** The path with its parameters named, and `*` for whatever else may be an id. */
export function masked(path: string, params: Record<string, unknown> = {}): string {
  const given = Object.entries(params).filter(([, value]) => value);
  if (given.some(([name, value]) => typeof value !== 'string' || /^\d+$/.test(name))) return '/*';
  return path.replace(/[^/]+/g, (segment) => {
    const isIn = (value: string): boolean =>
      segment === value || segment === encodeURIComponent(value);
    const [name] = given.find(([, value]) => isIn(value as string)) ?? [];
    if (name) return `:${name}`;
    const hasValue = given.some(([, value]) => segment.includes(value as string));
    return hasValue || LOOKS_LIKE_AN_ID.test(segment) ? '*' : segment.toLowerCase();
  });
}
