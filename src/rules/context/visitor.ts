import { CallbackFailure, failureOf, isPromise, refusePromise } from '../callbacks';
import { MisplacedRead, Unanswerable } from '../callbacks';
import type { AppData, Context, FilterContext } from './types';
import type { SetupChecks } from '../setup/setup-checks';
import type { PossibleUser } from '../setup/user-shapes';
import { choicesIn, queryObject, withoutPort } from './plain-forms';
import { isSameUser } from './same-user';
import { asId, asUser, idOf, type User } from './user';

const UNREAD = Symbol('unread');
export const NOTHING: AppData = Object.freeze(Object.create(null) as AppData);

const NO_USER_ID = new Unanswerable('NO_USER_ID', 'the user has no id');
const BEHIND_PROXY = new Unanswerable(
  'PROXY_NOT_TRUSTED',
  "a proxy that is not trusted hides the visitor's address",
);
const TOO_LATE_FOR_ID = new MisplacedRead(
  'HEADERS_SENT',
  'it was first read after the headers were sent, too late to give a new visitor an id. Read it before the first write',
);

type Lazy<T> = T | typeof UNREAD;
type AppPart = 'user' | 'attributes' | 'visitorId';

/** An app's context, or a request's, which has more. */
export interface VisitorSource extends Omit<Context, 'previews'>, Pick<FilterContext, 'request'> {
  readonly previews?: object | null;
  /** The app has given the `user` option. */
  readonly isUserMapped?: boolean;
  /** The visitor has no id only because the headers have left, and will have one on the next page. */
  readonly hasMissedId?: boolean;
}

/**
 * A context as rules and custom filters see it. Each part is read once, when it is first needed.
 * The getters named `certain…` throw if the part may be there but can't be read. To answer that
 * there is no user, when there may be one, would let that user through an `except`.
 */
export class Visitor implements FilterContext {
  readonly #context: VisitorSource;
  readonly #checks: SetupChecks | undefined;
  #user: Lazy<User | undefined> = UNREAD;
  #userId: Lazy<string | undefined> = UNREAD;
  #userElsewhere: Lazy<PossibleUser | undefined> = UNREAD;
  #firstId: Lazy<string | undefined> = UNREAD;
  #isAskingFilter = false;
  #attributes: Lazy<AppData> = UNREAD;
  #visitorId: Lazy<string | undefined> = UNREAD;
  #query: AppData | undefined;
  #previews: Record<string, boolean> | undefined;
  #time: number | undefined;
  #failures: Map<AppPart, CallbackFailure> | undefined;

  constructor(context: VisitorSource, checks?: SetupChecks) {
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

  get isUserMapped(): boolean {
    return this.#context.isUserMapped === true;
  }

  get user(): User | undefined {
    return this.#isAskingFilter ? this.certainUser : this.#givenUser();
  }

  get certainUser(): User | undefined {
    const user = this.#givenUser();
    const unread = user === undefined && this.#elsewhere();
    if (unread) throw this.#checks!.unreadUser(unread);
    return user;
  }

  get userId(): string | undefined {
    if (this.#userId === UNREAD) {
      const user = this.#givenUser();
      this.#userId = idOf(user);
      if (this.#userId === undefined) this.#reportMissingId(user);
    }
    return this.#userId;
  }

  get certainUserId(): string | undefined {
    const { userId } = this;
    if (userId === undefined && lacksId(this.certainUser)) throw NO_USER_ID;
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
    if (this.#isAskingFilter && this.#context.hasMissedId) throw TOO_LATE_FOR_ID;
    return this.#visitorId;
  }

  get certainVisitorId(): string | undefined {
    const { visitorId } = this;
    if (visitorId === undefined && this.#context.hasMissedId) throw TOO_LATE_FOR_ID;
    return visitorId;
  }

  get query(): AppData {
    return (this.#query ??= queryObject(this.#context.query ?? NOTHING));
  }

  get ip(): string | undefined {
    return withoutPort(this.#context.ip ?? undefined);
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
    return (this.#previews ??= choicesIn(this.#context.previews ?? NOTHING));
  }

  /** The same context, with the user and the rest to be looked up afresh. */
  renewed({ keepsClock = true } = {}): Visitor {
    const visitor = new Visitor(this.#context, this.#checks);
    if (keepsClock) visitor.#time = this.#time;
    return visitor;
  }

  /** Runs an app's filter. Meanwhile `user` and `visitorId` throw as their `certain…` forms do. */
  certainly<Result>(ask: () => Result): Result {
    const outer = this.#isAskingFilter;
    this.#isAskingFilter = true;
    try {
      return ask();
    } finally {
      this.#isAskingFilter = outer;
    }
  }

  /** Whether the context now gives another user. The first call reads the user, to compare with. */
  hasOtherUser(): boolean {
    const hadFailed = this.#failures?.has('user') === true;
    try {
      const isFirst = this.#user === UNREAD && !hadFailed;
      const latest = isFirst ? this.#givenUser() : asUser(this.#ask('user'));
      if (hadFailed) return true;
      // Kept apart, since the app may change the id in the same object.
      if (this.#firstId === UNREAD) this.#firstId = idOf(this.#givenUser());
      if (isFirst) return false;
      if (idOf(latest) !== this.#firstId || !isSameUser(this.#user, latest)) return true;
      if (this.#userElsewhere === UNREAD) return false;
      return !isSameUser(this.#userElsewhere?.user, this.#findElsewhere()?.user);
    } catch {
      // Once the set has started again, a flag that needs the user fails for itself.
      return !this.#failures?.has('user');
    }
  }

  #givenUser(): User | undefined {
    if (this.#user === UNREAD) this.#user = asUser(this.#read('user'));
    return this.#user;
  }

  /** A user in a part of the request that is not read by default. */
  #findElsewhere(): PossibleUser | undefined {
    const { request, isUserMapped } = this.#context;
    return request && !isUserMapped ? this.#checks?.userElsewhere(request) : undefined;
  }

  #elsewhere(): PossibleUser | undefined {
    if (this.#userElsewhere === UNREAD) this.#userElsewhere = this.#findElsewhere();
    return this.#userElsewhere;
  }

  #reportMissingId(user: User | undefined): void {
    if (lacksId(user)) this.#checks?.userLacksId(this.request);
    const unread = user === undefined && this.#elsewhere();
    if (unread) this.#checks!.unreadUser(unread);
  }

  #read(part: AppPart): unknown {
    const earlier = this.#failures?.get(part);
    if (earlier) throw earlier;
    try {
      return this.#ask(part);
    } catch (cause) {
      const failure = failureOf(`the "${part}" callback`, cause);
      (this.#failures ??= new Map()).set(part, failure);
      throw failure;
    }
  }

  /** In a request, these parts are getters that call the app. */
  #ask(part: AppPart): unknown {
    const context = this.#context;
    // Spelled out, since `context[part]` is several times slower.
    const value =
      part === 'user'
        ? context.user
        : part === 'visitorId'
          ? context.visitorId
          : context.attributes;
    if (typeof value !== 'object' || !isPromise(value)) return value;
    throw refusePromise(`the "${part}" callback`, value);
  }
}

/** For a user whose id was not found. `id: null` is how an app says that there is none. */
const lacksId = (user: User | undefined): boolean => user !== undefined && user.id !== null;
