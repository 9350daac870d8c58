import { randomUUID } from 'node:crypto';
import type { Request, Response } from 'express';
import type { Events } from '../features/events';
import type { ReadObserver } from '../features/feature-set';
import type { Context } from '../rules/context';
import { quote } from '../support/words';
import { queryOf } from './body';
import { keepOutOfSharedCaches } from './cache-headers';
import { CHOICES_COOKIE, parseChoices, type Choices } from './choices';
import { CookieJar } from './cookies';
import { defaultUser, type Settings } from './options';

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
  #foundNoUser = false;

  constructor(
    readonly request: Request,
    readonly response: Response,
    readonly settings: Settings,
    private readonly events: Events,
  ) {
    this.#appSecret = request.secret;
  }

  get user(): unknown {
    const user = this.settings.user(this.request);
    this.#foundNoUser = !user && this.settings.user === defaultUser;
    return user;
  }

  get attributes(): Context['attributes'] {
    return this.settings.attributes?.(this.request);
  }

  get visitorId(): string | undefined {
    const { visitorId } = this.settings;
    if (visitorId === undefined) return (this.#cookieVisitorId ??= this.#visitorFromCookie());
    return (visitorId && visitorId(this.request)) || undefined;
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
    this.#cookies ??= new CookieJar(this.request, this.response, this.settings, this.#appSecret);
    return this.#cookies;
  }

  refreshed(): void {
    this.#foundNoUser = false;
  }

  personalRead(name: string): void {
    if (this.#foundNoUser && (this.request as { user?: unknown }).user) {
      this.events.reportOnce('USER_CHANGED', name, () => {
        const cause = `req.user was set after a flag had looked for it, so ${quote(name)} answered`;
        return `${cause} as for an anonymous visitor. Call req.features.refresh() once it is set.`;
      });
    }
    if (this.#isPrivate || !this.settings.cacheHeaders) return;
    if (!this.response.headersSent) {
      this.#isPrivate = true;
      keepOutOfSharedCaches(this.response);
    } else if (!this.response.writableEnded) {
      this.events.reportOnce('HEADERS_SENT', name, () => {
        const cause = `The flag ${quote(name)} was first read after the headers were sent`;
        return `${cause}, too late to make the response private. Read it before streaming starts.`;
      });
    }
  }

  #visitorFromCookie(): string | undefined {
    const known = this.cookies.read(VISITOR_COOKIE);
    if (known !== undefined && VISITOR_ID.test(known)) return known;
    // An id that can't be kept would give a different answer on every request.
    if (this.response.headersSent) return undefined;
    const id = randomUUID();
    this.cookies.write(VISITOR_COOKIE, id);
    // Cached along with its cookie, the response would make all visitors one.
    this.personalRead(VISITOR_COOKIE);
    return id;
  }
}
