import type { CookieOptions, Request, Response } from 'express';
import type { Maybe } from '../rules/context/types';
import { aBoolean, aFunction, anObject, checkOptions } from '../support/arguments';
import { invalidArgument, isObject, isText, someText, someTexts } from '../support/arguments';
import { checkArgument, type Expectation } from '../support/arguments';
import { isLocalPath } from './request/request-safety';
import { readText, type PreviewText } from './preview-text';

/** Declared as a method, so that the app's function may name its own types for the two. */
export type OfRequest<Result> = { call(req: Request, res: Response): Result }['call'];

export type FeatureCookieOptions = Pick<
  CookieOptions,
  'domain' | 'path' | 'maxAge' | 'httpOnly' | 'secure' | 'sameSite' | 'partitioned'
>;

export interface CsrfOptions {
  /** The app's CSRF token, for the forms to carry. Default: `req.csrfToken()`, else `res.locals.csrfToken`. */
  csrfToken?: OfRequest<Maybe<string>>;
  /** The form field for that token. Default: `_csrf`. */
  csrfField?: string;
}

/**
 * A person's preview choices, by flag. Apps store this, so every later release must read it.
 * @example { 'home-v2': { on: true }, search: { dismissed: true } }
 */
export type PreviewChoices = Record<string, { on?: boolean; dismissed?: boolean }>;

/** Where a signed-in person's preview choices are kept. */
export interface ChoiceStorage {
  /** What was saved, or `{}`. Nothing for a visitor who is signed out, whose cookie is then used. */
  read(req: Request, res: Response): Maybe<object>;
  /** May be async. If it fails, the visitor is told. */
  save(req: Request, res: Response, choices: PreviewChoices): unknown;
}

export interface FeatureMiddlewareOptions extends CsrfOptions {
  /** Default: `req.user`, else `req.session.user`, else `{ id: req.session.userId }`. */
  user?: OfRequest<unknown>;
  attributes?: OfRequest<Maybe<object>>;
  /** Default: a random id in a cookie, set only when a rule needs it. `false` does without. */
  visitorId?: false | OfRequest<Maybe<string>>;
  /** Signs preview links. The first of a list signs, and all verify. Default: cookie-parser's. */
  secret?: string | readonly string[];
  /** Accepts the cookies that `testCookie` makes with this secret. Default: none are accepted. */
  testSecret?: string;
  /** Default: `HttpOnly`, `SameSite=Lax`, `Path=/`, `Secure` over HTTPS, for a year. */
  cookie?: FeatureCookieOptions;
  /** Make a response private when it read a flag that depends on who is asking. Default: `true`. */
  cacheHeaders?: boolean;
  /** The prefix that a proxy strips, such as `/shop`. Our URLs and redirects carry it. */
  basePath?: string | OfRequest<Maybe<string>>;
  /** Replaces any of the words that visitors see. */
  text?: PreviewText | OfRequest<Maybe<PreviewText>>;
  /** Where `previewRouter` is mounted. Default: `/preview`, under this middleware. */
  previewPath?: string;
  /** Keeps preview choices on the account, in place of the cookie. */
  choices?: ChoiceStorage;
}

/** The options with their defaults filled in. */
export interface Settings extends Omit<FeatureMiddlewareOptions, 'secret'> {
  user: OfRequest<unknown>;
  secrets: string[];
  cookie: FeatureCookieOptions;
  cacheHeaders: boolean;
}

const A_YEAR_MS = 365 * 24 * 60 * 60 * 1000;

interface Authenticated {
  user?: unknown;
  session?: { user?: unknown; userId?: unknown } | null;
}

export function defaultUser(req: Request): unknown {
  const { user } = req as Authenticated;
  if (user) return user;
  const { session } = req as Authenticated;
  if (session?.user) return session.user;
  const id = session?.userId;
  return id || id === 0 ? { id } : undefined;
}

export const DEFAULT_SETTINGS: Settings = {
  user: defaultUser,
  secrets: [],
  cookie: readCookieOptions({}),
  cacheHeaders: true,
};

/** Only those that the app gave. The rest come from an earlier middleware, or are the defaults. */
export function readSettings(options: FeatureMiddlewareOptions): Partial<Settings> {
  checkOptions('featureMiddleware', options, {
    user: aFunction,
    attributes: aFunction,
    visitorId: ['false or a function', (value) => value === false || typeof value === 'function'],
    secret: someTexts,
    // An empty one is what a deploy script makes of a variable that is not set.
    testSecret: ['a string', (value) => typeof value === 'string'],
    cookie: anObject,
    cacheHeaders: aBoolean,
    basePath: ['a path or a function', (value) => /^(string|function)$/.test(typeof value)],
    text: ['an object or a function', (value) => isObject(value) || typeof value === 'function'],
    csrfToken: aFunction,
    csrfField: someText,
    previewPath: someText,
    choices: [
      'an object with the functions "read" and "save"',
      (value) => isObject(value) && [value.read, value.save].every(aFunction[1]),
    ],
  });
  const { secret, cookie, ...others } = options;
  const { basePath, text } = options;
  if (typeof basePath === 'string') readBasePath(basePath);
  if (typeof text === 'object') readText(text);
  const read = {
    ...others,
    secrets: secret && [secret].flat(),
    cookie: cookie && readCookieOptions(cookie),
  };
  return Object.fromEntries(Object.entries(read).filter(([, value]) => value !== undefined));
}

const aPrefix: Expectation = [
  'a path on this site, such as "/shop"',
  (value) => value === '' || (isLocalPath(value) && !/[?#]/.test(value)),
];

export function readBasePath(given: string): string {
  checkArgument('featureMiddleware', '"basePath"', given, aPrefix);
  return given.replace(/\/+$/, '');
}

function readCookieOptions(cookie: FeatureCookieOptions): FeatureCookieOptions {
  const caller = 'featureMiddleware, in "cookie"';
  checkOptions(caller, cookie, {
    domain: ['a host name', (value) => isText(value) && /^[\w.-]+$/.test(value)],
    path: someText,
    maxAge: ['milliseconds above 0', (value) => Number.isFinite(value) && (value as number) > 0],
    httpOnly: aBoolean,
    secure: aBoolean,
    sameSite: [
      '"lax", "strict", "none" or a boolean',
      (value) => /^(lax|strict|none|true|false)$/i.test(String(value)),
    ],
    partitioned: aBoolean,
  });
  const { path = '/', maxAge = A_YEAR_MS, httpOnly = true, sameSite = 'lax' } = cookie;
  if (sameSite === 'none' && cookie.secure === false) {
    throw invalidArgument(caller, 'browsers drop a SameSite=None cookie that is not secure.');
  }
  return { ...cookie, path, maxAge, httpOnly, sameSite };
}
