// Where other apps keep the user, and what they call its fields. What is found here never gives
// anyone a flag. It only shows that a rule can't be answered.
import { isObject } from '../../support/arguments';
import type { AppData } from '../context/types';

const INNER_OBJECTS = ['payload', 'profile', 'claims', 'realm_access', 'app_metadata', 'user'];
/** A token's claims can have any names. */
const MOST_KEYS = 2000;

const isFilled = (value: unknown): boolean =>
  Array.isArray(value) ? value.length > 0 : !!value && value !== 'false' && value !== '0';

/** One kind of field. Correct apps are searched too, so each name is matched only once. */
export class FieldNames {
  readonly #matches = new Map<string, boolean>();
  readonly #inherited = new WeakMap<object, string[]>();

  constructor(private readonly pattern: RegExp) {}

  /** The path of the first such field whose value fits, such as `.profile.roles`. */
  find(user: AppData, fits = isFilled, outer = ''): string | undefined {
    for (const key of this.#keysOf(user)) {
      if (!this.#mayMatter(key)) continue;
      const value: unknown = user[key];
      const path = INNER_OBJECTS.includes(key)
        ? !outer && isObject(value) && this.find(value, fits, `.${key}`)
        : fits(value) && `${outer}.${key}`;
      if (path) return path;
    }
    return undefined;
  }

  #mayMatter(key: string): boolean {
    let matches = this.#matches.get(key);
    if (matches !== undefined) return matches;
    matches = INNER_OBJECTS.includes(key) || this.pattern.test(key);
    if (this.#matches.size < MOST_KEYS) this.#matches.set(key, matches);
    return matches;
  }

  /** Models keep their fields as getters on a prototype. */
  #keysOf(user: object, own = Object.keys(user)): string[] {
    const prototype = Object.getPrototypeOf(user) as object | null;
    if (prototype === null || prototype === Object.prototype) return own;
    let inherited = this.#inherited.get(prototype);
    if (!inherited) {
      const all = this.#keysOf(prototype, Object.getOwnPropertyNames(prototype));
      inherited = all.filter((key) => this.#mayMatter(key));
      this.#inherited.set(prototype, inherited);
    }
    return own.concat(inherited);
  }
}

export const ID_FIELDS = new FieldNames(
  /^(_?id|sub|subject|u?uid|oid|guid|(user|account|member)_?(id|uuid)|(preferred_)?user_?name|login|upn|email)$/i,
);
/** A single role takes only some prefixes, since `age_group` and `job_role` are no roles. */
export const GROUP_FIELDS = new FieldNames(
  /(^|[_:/]|user_?)(roles|groups|(role|group)_?names)$|^(authorities|member_?of)$|(^|[:/]|(user|account|member|org|app|access)_?)(role|group)(_?name)?$/i,
);
export const ADMIN_FIELDS = new FieldNames(/^(is_?)?(admin|administrator|super_?(user|admin))$/i);

/** Something that may stand for a user, and the code that reads it. */
export interface PossibleUser {
  code: string;
  user: AppData;
}

/* eslint-disable @typescript-eslint/no-unsafe-member-access -- these are other libraries' shapes */
/** All that looks like a user in a request. Spelled out, since every anonymous visitor comes here. */
export function possibleUsersIn(req: AppData): PossibleUser[] {
  const found: PossibleUser[] = [];
  const add = (code: string, user: unknown): unknown =>
    isObject(user) && found.push({ code, user });
  const session = req.session as AppData | undefined;
  const locals = req.res?.locals as AppData | undefined;
  add('req.user', req.user);
  add('req.session.user', session?.user);
  add('req.auth', req.auth);
  // Clerk sets a function. We never call the app's code here, so every visitor may be signed in.
  if (typeof req.auth === 'function') add('req.auth()', { userId: true });
  add('req.currentUser', req.currentUser);
  add('req.oidc.user', req.oidc?.user);
  add('req.session.account', session?.account);
  add('req.kauth.grant.access_token.content', req.kauth?.grant?.access_token?.content);
  add('res.locals.user', locals?.user);
  add('res.locals.currentUser', locals?.currentUser);
  add('res.locals.session.user', locals?.session?.user);
  if (session?.userId ?? session?.user_id ?? session?.username) add('req.session', session);
  if (req.userId) add('req.userId', { userId: req.userId as unknown });
  return found;
}
/* eslint-enable @typescript-eslint/no-unsafe-member-access */

/** Whatever else in the request stands for the same person as `user`. */
export function otherRecordsOf(user: AppData, req: AppData): PossibleUser[] {
  return possibleUsersIn(req).filter(({ user: other }) => {
    const isShared = (id: unknown): boolean => !!id && !!ID_FIELDS.find(other, (it) => it === id);
    return other !== user && (user.id ? isShared(user.id) : ID_FIELDS.find(user, isShared));
  });
}
