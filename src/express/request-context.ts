import { randomUUID } from 'node:crypto';
import type { Request, Response } from 'express';
import type { Engine } from '../features/engine';
import type { LazyFeatureSet, ReadObserver } from '../features/feature-set';
import { isPromise, refusePromise } from '../rules/callbacks';
import type { Context } from '../rules/context';
import { FeaturesError, messageOf } from '../support/errors';
import { quote } from '../support/words';
import { queryOf } from './body';
import { keepOutOfSharedCaches } from './cache-headers';
import { CHOICES_COOKIE, parseChoices, type Choices } from './choices';
import { CookieJar } from './cookies';
import { defaultUser, readBasePath, type Settings } from './options';
import { honourLinks } from './preview-links';
import { isLocalPath, mayWithholdCookie } from './request-safety';
import { DEFAULT_TEXT, readText, type Text } from './text';

const VISITOR_COOKIE = 'features_visitor';
const VISITOR_ID = /^[\w-]{1,64}$/;

/** A request as a context. Nothing is looked up until a rule asks, so mount order hardly matters. */
export class RequestContext implements Context, ReadObserver {
  /** Taken now, so that routes before and after a later cookie-parser agree on signing. */
  readonly #appSecret: string | undefined;
  /** The tokens of the preview links that the visitor holds, by flag. */
  links: ReadonlyMap<string, string> | undefined;
  #cookies: CookieJar | undefined;
  #choices: Choices | undefined;
  #previews: Record<string, boolean> | undefined;
  #cookieVisitorId: string | undefined;
  #isPrivate = false;
  /** Set when a rule found nobody, to what held the user then. */
  #noUser: { holder: unknown } | undefined;
  #basePath: string | undefined;
  #text: Text | undefined;
  /** Where the first `featureMiddleware` is mounted. */
  readonly #mountPath: string;

  constructor(
    readonly request: Request,
    readonly response: Response,
    readonly settings: Settings,
    private readonly engine: Engine,
    /** That of a `featureMiddleware` that the request has already passed. */
    private readonly outer: RequestContext | undefined,
  ) {
    this.#appSecret = request.secret;
    this.#mountPath = outer ? outer.#mountPath : request.baseUrl;
  }

  get user(): unknown {
    const { checks } = this.engine;
    const user = this.settings.user(this.request, this.response);
    this.#noUser = user ? undefined : { holder: checks.userHolder(this.request) };
    if (this.settings.user !== defaultUser) return user;
    if (user) checks.hasFoundUser = true;
    else checks.requestLacksUser(this.request);
    return user;
  }

  get attributes(): Context['attributes'] {
    return this.settings.attributes?.(this.request, this.response) || undefined;
  }

  get visitorId(): string | undefined {
    const { visitorId } = this.settings;
    if (visitorId === undefined) return (this.#cookieVisitorId ??= this.#visitorFromCookie());
    return (visitorId && visitorId(this.request, this.response)) || undefined;
  }

  get query(): Context['query'] {
    return queryOf(this.request);
  }

  get ip(): string | undefined {
    return this.request.ip;
  }

  get previews(): Record<string, boolean> {
    if (!this.#previews) {
      this.#previews = Object.create(null) as Record<string, boolean>;
      for (const [name, { on }] of this.choices) if (on !== undefined) this.#previews[name] = on;
    }
    return this.#previews;
  }

  get choices(): Choices {
    return (this.#choices ??= parseChoices(this.cookies.readSigned(CHOICES_COOKIE)));
  }

  get cookies(): CookieJar {
    this.#cookies ??= new CookieJar(
      this.request,
      this.response,
      this.settings,
      this.#appSecret,
      this.engine.checks,
    );
    return this.#cookies;
  }

  get text(): Text {
    return (this.#text ??=
      this.#option('text', this.settings.text, readText) ?? this.outer?.text ?? DEFAULT_TEXT);
  }

  /** The URL that a browser needs for a path as Express sees it. Other URLs stay as they are. */
  urlOf(path: string): string {
    this.#basePath ??=
      this.#option('basePath', this.settings.basePath, readBasePath) ?? this.outer?.urlOf('') ?? '';
    return path === '' || isLocalPath(path) ? this.#basePath + path : path;
  }

  /** Where `previewRouter` is, with no slash at the end. */
  previewUrl(path = `${isLocalPath(this.#mountPath) ? this.#mountPath : ''}/preview`): string {
    return this.urlOf(path.replace(/\/+$/, ''));
  }

  refreshed(set: LazyFeatureSet, latest: boolean): void {
    this.#noUser = undefined;
    // A change to a flag ends the links to it.
    if (latest && this.links) honourLinks(set, this);
  }

  personalRead(name: string): void {
    if (this.#noUser && !this.#noUser.holder && this.engine.checks.userHolder(this.request)) {
      this.engine.checks.userCameLate(name);
    }
    if (this.#isPrivate || !this.settings.cacheHeaders) return;
    if (!this.response.headersSent) {
      this.#isPrivate = true;
      keepOutOfSharedCaches(this.response);
    } else if (!this.response.writableEnded) {
      this.engine.events.reportOnce('HEADERS_SENT', name, () => {
        const cause = `The flag ${quote(name)} was first read after the headers were sent`;
        return `${cause}, too late to make the response private. Read it before streaming starts.`;
      });
    }
  }

  /** An option that may be a function. If that fails, the app is told and the default stands. */
  #option<Given, Read>(
    name: string,
    option: unknown,
    read: (given: Given) => Read,
  ): Read | undefined {
    try {
      const given: unknown =
        typeof option === 'function'
          ? Reflect.apply(option, undefined, [this.request, this.response])
          : option;
      if (isPromise(given)) throw refusePromise('it', given);
      return given ? read(given as Given) : undefined;
    } catch (cause) {
      const message = `The "${name}" callback was ignored: ${messageOf(cause)}`;
      this.engine.events.report(new FeaturesError('CALLBACK_FAILED', message, { cause }), name);
      return undefined;
    }
  }

  #visitorFromCookie(): string | undefined {
    const known = this.cookies.read(VISITOR_COOKIE);
    if (known !== undefined && VISITOR_ID.test(known)) return known;
    // An id that can't be kept would give a different answer on every request.
    if (this.response.headersSent) return undefined;
    // A new id would replace the one that the browser has kept from us.
    if (mayWithholdCookie(this.request, this.settings.cookie.sameSite)) return undefined;
    const id = randomUUID();
    this.cookies.write(VISITOR_COOKIE, id);
    // Cached along with its cookie, the response would make all visitors one.
    this.personalRead(VISITOR_COOKIE);
    return id;
  }
}
