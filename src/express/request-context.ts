import { randomUUID } from 'node:crypto';
import type { Request, Response } from 'express';
import type { Engine } from '../features/engine';
import type { LazyFeatureSet, ReadObserver } from '../evaluation/feature-set';
import type { Context } from '../rules/context/types';
import { queryOf } from './body';
import { makePrivate, type Sender } from './cache-headers';
import { VisitorChoices } from './choices';
import { CookieJar } from './cookies';
import type { Mounted } from './mount-context';
import { defaultUser, type Settings } from './options';
import { heldLinks, type HeldLink } from './link-cookie';
import { mayWithholdCookie } from './request-safety';
import { Site } from './site';

const VISITOR_COOKIE = 'features_visitor';
const VISITOR_ID = /^[\w-]{1,64}$/;

/** A request as a context. Nothing is looked up until a rule asks, so mount order hardly matters. */
export class RequestContext implements Context, ReadObserver, Mounted, Sender {
  /** The preview links that the visitor holds, by flag. */
  links: ReadonlyMap<string, HeldLink> | undefined;
  /** The visitor id that this request has been given, if it came with none. */
  newVisitorId: string | undefined;
  #cookies: CookieJar | undefined;
  #choices: VisitorChoices | undefined;
  #cookieVisitorId: string | undefined;
  #isPrivate = false;
  /** A rule looked for the user before any sign-in code had set one. */
  #lookedEarly = false;
  #site: Site | undefined;
  readonly mountPath: string;
  readonly appSecret: string | undefined;

  constructor(
    readonly request: Request,
    readonly response: Response,
    readonly settings: Settings,
    readonly engine: Engine,
    /** That of a `featureMiddleware` that the request has already passed. */
    private readonly outer: RequestContext | undefined,
  ) {
    this.appSecret = request.secret;
    this.mountPath = request.baseUrl && isMounted(request) ? request.baseUrl : '';
  }

  get user(): unknown {
    const { checks } = this.engine;
    const user = this.settings.user(this.request, this.response);
    this.#lookedEarly = !user && !checks.seesUser(this.request);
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
    return this.choices.answers;
  }

  get choices(): VisitorChoices {
    if (!this.#choices) {
      const storage = this.site.setting('choices');
      this.#choices = new VisitorChoices(this, storage);
      const isSignedOut = storage && !this.#choices.isOnAccount;
      if (isSignedOut && !this.engine.checks.seesUser(this.request)) this.#lookedEarly = true;
    }
    return this.#choices;
  }

  /** For when someone may have signed in since they were read. */
  forgetChoices(): void {
    this.#choices = undefined;
  }

  get cookies(): CookieJar {
    return (this.#cookies ??= new CookieJar(this));
  }

  get site(): Site {
    return (this.#site ??= new Site(this, this.outer?.site));
  }

  /** Gives the set the answers of the live preview links that the visitor holds. */
  honourLinks(set: LazyFeatureSet): void {
    this.links = heldLinks(this.engine, this.cookies);
    set.link(this.links);
    if (this.links.size === 0 || this.#isPrivate) return;
    this.#isPrivate = true;
    makePrivate(this.response, this, { noStore: true });
  }

  forgetting(set: LazyFeatureSet): void {
    this.engine.noteAnswers(set, this.request);
  }

  sendingPrivately(): void {
    for (const listener of this.engine.readListeners) listener.sendingPrivately(this.request);
  }

  refreshed(set: LazyFeatureSet, latest: boolean): void {
    this.#lookedEarly = false;
    this.forgetChoices();
    // A change to a flag ends the links to it.
    if (latest && this.links) this.honourLinks(set);
  }

  personalRead(name: string): void {
    const { checks } = this.engine;
    if (this.#lookedEarly && checks.seesUser(this.request)) checks.userCameLate(name);
    if (this.#isPrivate || !this.settings.cacheHeaders) return;
    if (!this.response.headersSent) this.#keepPrivate();
    else if (!this.response.writableEnded) checks.readAfterHeaders(name);
  }

  #keepPrivate(): void {
    if (this.settings.cacheHeaders && !this.#isPrivate) makePrivate(this.response, this);
    this.#isPrivate = true;
  }

  #visitorFromCookie(): string | undefined {
    const known = this.cookies.read(VISITOR_COOKIE);
    if (known !== undefined && VISITOR_ID.test(known)) return known;
    // An id that can't be kept would give a different answer on every request.
    if (this.response.headersSent) return undefined;
    // A new id would replace the one that the browser has kept from us.
    if (mayWithholdCookie(this.request, this.settings.cookie.sameSite)) return undefined;
    const id = (this.newVisitorId = randomUUID());
    this.cookies.write(VISITOR_COOKIE, id);
    // Cached along with its cookie, the response would make all visitors one.
    this.#keepPrivate();
    return id;
  }
}

/** Under `use('*')`, and in node-mocks-http, `baseUrl` is the whole of each page's path. */
function isMounted({ baseUrl, url, originalUrl, params = {} }: Request): boolean {
  if (baseUrl === url && url === originalUrl) return false;
  return !(0 in params || Object.values(params).some(Array.isArray));
}
