import { CallbackFailure, failureOf, isPromise, refusePromise, Unanswerable } from '../callbacks';
import type { AppData, Context, FilterContext } from './types';
import type { SetupChecks } from '../setup/setup-checks';
import { asId, asUser, type User } from './user';

const UNREAD = Symbol('unread');
export const NOTHING: AppData = Object.freeze(Object.create(null) as AppData);

const NO_USER_ID = new Unanswerable('NO_USER_ID', 'the user has no id');
const BEHIND_PROXY = new Unanswerable(
  'PROXY_NOT_TRUSTED',
  "a proxy that is not trusted hides the visitor's address",
);
/** Some proxies forward `203.0.113.9:51234` or `[2001:db8::1]:51234`. */
const WITH_PORT = /^(?:([\d.]+):\d+|\[(.+)\](?::\d+)?)$/;

type Lazy<T> = T | typeof UNREAD;
type AppPart = 'user' | 'attributes' | 'visitorId';

/** A context as rules and custom filters see it. Each part is read once, when it is first needed. */
export class Visitor implements FilterContext {
  readonly #context: Context & Pick<FilterContext, 'request'>;
  readonly #checks: SetupChecks | undefined;
  #user: Lazy<User | undefined> = UNREAD;
  #userId: Lazy<string | undefined> = UNREAD;
  #attributes: Lazy<AppData> = UNREAD;
  #visitorId: Lazy<string | undefined> = UNREAD;
  #query: AppData | undefined;
  #time: number | undefined;
  #failures: Map<AppPart, CallbackFailure> | undefined;

  constructor(context: Context, checks?: SetupChecks) {
    this.#context = context;
    this.#checks = checks;
  }

  /** Passed along unread. The Express layer supplies it, and its type. */
  get request(): FilterContext['request'] {
    return this.#context.request;
  }

  get checks(): SetupChecks | undefined {
    return this.#checks;
  }

  get user(): User | undefined {
    if (this.#user === UNREAD) this.#user = asUser(this.#read('user'));
    return this.#user;
  }

  get userId(): string | undefined {
    if (this.#userId === UNREAD) {
      const { user } = this;
      this.#userId = user && (asId(user.id) ?? asId(user._id));
      if (this.#userId === undefined && lacksId(user))
        this.#checks?.userLacksId(user, this.request);
    }
    return this.#userId;
  }

  /** For a rule that names users, where a plain no would let one of them through `except`. */
  get certainUserId(): string | undefined {
    const { userId } = this;
    if (userId === undefined && lacksId(this.user)) throw NO_USER_ID;
    return userId;
  }

  get hasReadAttributes(): boolean {
    return this.#attributes !== UNREAD;
  }

  /** Asks the app again, since a route may have loaded more. */
  latestAttributes(): AppData {
    this.#attributes = UNREAD;
    return this.attributes;
  }

  get attributes(): AppData {
    if (this.#attributes === UNREAD) {
      this.#attributes = (this.#read('attributes') as AppData | null) ?? NOTHING;
    }
    return this.#attributes;
  }

  get visitorId(): string | undefined {
    if (this.#visitorId === UNREAD) this.#visitorId = asId(this.#read('visitorId'));
    return this.#visitorId;
  }

  get query(): AppData {
    return (this.#query ??= queryObject(this.#context.query));
  }

  get ip(): string | undefined {
    const ip = this.#context.ip ?? undefined;
    return typeof ip === 'string' ? ip.replace(WITH_PORT, '$1$2') : ip;
  }

  get certainIp(): string | undefined {
    const { request } = this.#context;
    if (request?.socket && this.#checks?.hidesAddress(request)) throw BEHIND_PROXY;
    return this.ip;
  }

  get now(): Date {
    return new Date(this.time);
  }

  /** `now` in milliseconds. */
  get time(): number {
    return (this.#time ??= this.#context.now?.getTime() ?? Date.now());
  }

  get previews(): Readonly<Record<string, boolean>> {
    return this.#context.previews ?? NOTHING;
  }

  /** The same context, with the user and the rest to be looked up afresh. */
  renewed({ keepsClock = true } = {}): Visitor {
    const visitor = new Visitor(this.#context, this.#checks);
    if (keepsClock) visitor.#time = this.#time;
    return visitor;
  }

  /** In a request, these parts are getters that call the app. */
  #read(part: AppPart): unknown {
    const earlier = this.#failures?.get(part);
    if (earlier) throw earlier;
    const context = this.#context;
    try {
      // Spelled out, since `context[part]` is several times slower.
      const value =
        part === 'user'
          ? context.user
          : part === 'visitorId'
            ? context.visitorId
            : context.attributes;
      if (typeof value !== 'object' || !isPromise(value)) return value;
      throw refusePromise(`the "${part}" callback`, value);
    } catch (cause) {
      const failure = failureOf(`the "${part}" callback`, cause);
      (this.#failures ??= new Map()).set(part, failure);
      throw failure;
    }
  }
}

/** For a user whose id was not found. `id: null` is how an app says that there is none. */
const lacksId = (user: User | undefined): user is User => user !== undefined && user.id !== null;

function queryObject(query: Context['query']): AppData {
  if (!(query instanceof URLSearchParams)) return query ?? NOTHING;
  const values = Object.create(null) as Record<string, string | string[]>;
  for (const [key, value] of query) {
    const earlier = values[key];
    if (Array.isArray(earlier)) earlier.push(value);
    else values[key] = earlier === undefined ? value : [earlier, value];
  }
  return values;
}
