import { randomUUID } from 'node:crypto';
import type { Request, Response } from 'express';
import type { Engine } from '../../features/engine';
import type { LazyFeatureSet, ReadObserver } from '../../evaluation/feature-set';
import type { Snapshot } from '../../evaluation/snapshot';
import { MisplacedRead } from '../../rules/callbacks';
import type { Context } from '../../rules/context/types';
import type { VisitorSource } from '../../rules/context/visitor';
import { queryOf } from './body';
import { makePrivate, type Sender } from '../headers/cache-headers';
import { VisitorChoices } from '../cookies/choices';
import type { Choices } from '../cookies/preview-cookie';
import { CookieJar } from '../cookies/cookie-jar';
import type { Mounted } from './mount-context';
import { defaultUser, type Settings } from '../options';
import { withLaterKills } from './later-kills';
import { heldLinks, type HeldLink } from '../cookies/link-cookie';
import { misfitsAmong, testAnswersIn } from '../cookies/test-cookie';
import { mayWithholdCookie } from './request-safety';
import { isLongLived, isShared } from '../headers/sent-headers';
import { Site } from './site';

const VISITOR_COOKIE = 'features_visitor';
const VISITOR_ID = /^[\w-]{1,64}$/;
const ALREADY_PUBLIC = new MisplacedRead(
  'HEADERS_SENT',
  'it depends on who is asking, and was first read after headers that let caches share the response. Read it before the first write',
);

/** A request as a context. Nothing is looked up until a rule asks, so mount order hardly matters. */
export class RequestContext implements VisitorSource, ReadObserver, Mounted, Sender {
  /** The preview links that the visitor holds, by flag. */
  links: ReadonlyMap<string, HeldLink> | undefined;
  /** The visitor id that this request has been given, if it came with none. */
  newVisitorId: string | undefined;
  hasMissedId = false;
  /** A test cookie has forced some of its answers. */
  isTest = false;
  #cookies: CookieJar | undefined;
  #choices: VisitorChoices | undefined;
  #cookieVisitorId: string | undefined;
  #isPrivate = false;
  #isNoStore = false;
  /** Whether the headers that have left let caches share the response. */
  #isShared: boolean | undefined;
  #isCatchingUp = false;
  /** The newest flags whose kills this request has been checked against. */
  #checked: Snapshot | undefined;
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
    this.appSecret = (request as { secret?: string }).secret;
    this.mountPath = request.baseUrl && isMounted(request) ? request.baseUrl : '';
  }

  get isUserMapped(): boolean {
    return this.settings.user !== defaultUser;
  }

  get user(): unknown {
    const user = this.settings.user(this.request, this.response);
    if (user && !this.isUserMapped) this.engine.checks.hasFoundUser = true;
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
    return this.request.ip ?? this.request.socket?.remoteAddress;
  }

  /** It throws after a failure, so that a flag which needs a choice is off. */
  get previews(): Choices {
    if (this.choices.failure) throw this.choices.failure;
    return this.choices.byFlag;
  }

  get choices(): VisitorChoices {
    return (this.#choices ??= new VisitorChoices(this, this.settings.choices));
  }

  /** A WebSocket upgrade has no response of Express's, and so none of our headers are sent. */
  get hasSentHeaders(): boolean {
    return this.response.headersSent || !this.response.cookie;
  }

  get cookies(): CookieJar {
    return (this.#cookies ??= new CookieJar(this));
  }

  get site(): Site {
    return (this.#site ??= new Site(this, this.outer?.site));
  }

  /** Gives the set the answers of the live preview links that the visitor holds. */
  honourLinks(set: LazyFeatureSet): void {
    this.links = new Map(heldLinks(this).map((link) => [link.name, link]));
    set.link(this.links);
    if (this.links.size > 0) this.#keepFromAllCaches();
  }

  honourTestCookie(set: LazyFeatureSet, secret: string): void {
    const answers = testAnswersIn(this.cookies, secret);
    if (!answers) return;
    const { events, flags } = this.engine;
    for (const misfit of misfitsAmong('testCookie', answers, flags)) events.report(misfit);
    set.force(answers);
    this.isTest = true;
    this.#keepFromAllCaches();
  }

  catchUp(set: LazyFeatureSet, isPersonal: boolean): void {
    const latest = this.engine.snapshot;
    const hasNewFlags = latest !== set.snapshot && latest !== this.#checked;
    if (!isPersonal && !hasNewFlags) return;
    // OpenFeature's sets have their own context, and the app's `user` callback may read a flag.
    if (set.visitor.request !== this.request || this.#isCatchingUp) return;
    this.#isCatchingUp = true;
    try {
      if (hasNewFlags) this.#takeKills(set, latest);
      if (isPersonal && (set.visitor.hasOtherUser() || this.#choices?.hasFoundAccount()))
        set.refresh();
    } finally {
      this.#isCatchingUp = false;
    }
  }

  #takeKills(set: LazyFeatureSet, latest: Snapshot): void {
    const isOpen = isLongLived(this.request, this.response);
    // Until its headers leave, a response may yet turn out to be a stream.
    if (isOpen || this.hasSentHeaders) this.#checked = latest;
    if (!isOpen) return;
    const snapshot = withLaterKills(set.snapshot, latest);
    // A change ends the links to its flag, and a link passes over a rule that was off already.
    if (snapshot !== set.snapshot || this.links?.size) set.startAgain(snapshot);
  }

  forgetting(set: LazyFeatureSet): void {
    this.engine.noteAnswers(set, this.request);
  }

  sendingPrivately(): void {
    for (const listener of this.engine.readListeners) listener.sendingPrivately(this.request);
  }

  refreshed(set: LazyFeatureSet, hasOtherFlags: boolean): void {
    this.#choices = undefined;
    // A change to a flag ends the links to it.
    if (hasOtherFlags && this.links) this.honourLinks(set);
  }

  personalRead(): MisplacedRead | undefined {
    if (this.#isPrivate || !this.settings.cacheHeaders) return undefined;
    if (!this.hasSentHeaders) return void this.#keepPrivate();
    // Once the response has ended, no answer can get into it.
    const isExposed = !this.response.writableEnded && (this.#isShared ??= isShared(this.response));
    return isExposed ? ALREADY_PUBLIC : undefined;
  }

  unloadedRead(): void {
    this.#keepFromAllCaches();
  }

  #keepFromAllCaches(): void {
    if (this.#isNoStore || this.hasSentHeaders) return;
    this.#isPrivate = this.#isNoStore = true;
    makePrivate(this.response, this, { noStore: true });
  }

  #keepPrivate(): void {
    if (this.settings.cacheHeaders && !this.#isPrivate) makePrivate(this.response, this);
    this.#isPrivate = true;
  }

  #visitorFromCookie(): string | undefined {
    const known = this.cookies.read(VISITOR_COOKIE).find((id) => VISITOR_ID.test(id));
    if (known !== undefined) return known;
    if (this.outer?.newVisitorId) return (this.newVisitorId = this.outer.newVisitorId);
    // A new id would replace the one that the browser has kept from us.
    if (mayWithholdCookie(this.request, this.settings.cookie.sameSite)) return undefined;
    // An id that can't be kept would give a different answer on every request.
    this.hasMissedId = this.hasSentHeaders;
    if (this.hasMissedId) return undefined;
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
