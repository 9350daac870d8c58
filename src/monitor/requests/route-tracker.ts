// Express keeps a route's own pattern, but of a mount only the text that it matched, such as
// `/shops/42`. That can be paired with `req.params` only at the moment when the mount is entered.
import type { Request } from 'express';
import {
  LISTENER,
  type Layer,
  type LayerListener,
  type TrackedRequest,
} from '../../express/guard/layers';

const LONGEST_PATTERN = 200;
/** A mount by a regular expression names no parameter, so ids are also told by their look. */
const LOOKS_LIKE_AN_ID = /^(?!v\d{1,2}$).*[\d@%]/;

interface Mount {
  /** Its `req.baseUrl`. */
  base: string;
  pattern: string;
}

const ROOT: Mount = { base: '', pattern: '' };

/** Follows a request through its routers, to name its route with no part of its URL. */
export class RouteTracker implements LayerListener {
  /** The mount of the router that is running, and that of the layer which it has entered. */
  #router: Mount;
  #entered: Mount;
  /** Each router has its own `req.next`. */
  #next: unknown;
  #routers: Map<unknown, Mount> | undefined;
  #route: unknown;
  #routeMount = '';

  private constructor(
    private readonly req: Request,
    base: string,
  ) {
    this.#router = this.#entered = base ? { base, pattern: req.app?.path?.() || '/*' } : ROOT;
    this.#next = req.next;
  }

  /** Several monitors share a request's tracker. `base` is the `baseUrl` of the router that is running. */
  static of(req: TrackedRequest, base: string): RouteTracker {
    return (req[LISTENER] ??= new RouteTracker(req, base)) as RouteTracker;
  }

  /** The pattern of the last route that matched, such as `/shops/:shop/books/:id`. */
  get pattern(): string | undefined {
    const route = this.req.route as { path: unknown } | undefined;
    if (!route) return undefined;
    const path = String(route.path);
    const mount = route === this.#route ? this.#routeMount : this.#unseenMount();
    return (mount ? mount + (path === '/' ? '' : path) : path).slice(0, LONGEST_PATTERN);
  }

  entering({ route }: Layer): void {
    const { next, baseUrl: base } = this.req;
    if (next !== this.#next) {
      (this.#routers ??= new Map()).set(this.#next, this.#router);
      this.#router = this.#routers.get(next) ?? this.#entered;
      this.#next = next;
    }
    // The monitor itself may be under a mount that the request has now left.
    const outer = (this.#entered = base.startsWith(this.#router.base) ? this.#router : ROOT);
    if (route) {
      this.#route = route;
      this.#routeMount = outer.pattern;
    } else if (base.length > outer.base.length) {
      const added = masked(base.slice(outer.base.length), this.req.params);
      this.#entered = { base, pattern: outer.pattern + added };
    }
  }

  /** Guesses the mount of a route whose layers were not seen, as in another copy of Express. */
  #unseenMount(): string {
    const { base, pattern } = this.#entered;
    return this.req.baseUrl?.length > base.length ? `${pattern}/*` : pattern;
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
