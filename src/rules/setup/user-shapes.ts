// Where other apps keep the user, and what they call its fields. What is found here never gives
// anyone a flag. It only shows that a rule can't be answered, and what the fix is.
import { isObject } from '../../support/arguments';
import { quote } from '../../support/words';
import type { AppData } from '../context/types';

const INNER_OBJECTS = ['payload', 'profile', 'claims', 'realm_access', 'app_metadata', 'user'];
const [UNRELATED, INNER] = [-1, -2];
/** A token's claims can have any names. */
const MOST_KEYS = 2000;

export interface Field {
  /** Such as `.profile.roles`. */
  code: string;
  value: unknown;
}

const isFilled = (value: unknown): boolean =>
  Array.isArray(value) ? value.length > 0 : !!value && value !== 'false' && value !== '0';

/** One kind of field. Correct apps are searched too, so each name is matched only once. */
class FieldNames {
  readonly #ranks = new Map<string, number>();
  readonly #inherited = new WeakMap<object, string[]>();

  /** The patterns are in order of preference. */
  constructor(private readonly patterns: readonly RegExp[]) {}

  /** The field with the best name, among those whose value fits. */
  find(user: AppData, fits = isFilled, outer = ''): (Field & { rank: number }) | undefined {
    let best;
    for (const key of this.#keysOf(user)) {
      const rank = this.#rank(key);
      if (rank === UNRELATED) continue;
      const value: unknown = user[key];
      let found;
      if (rank !== INNER) found = fits(value) && { code: outer + codeOf(key, value), value, rank };
      else if (!outer && isObject(value)) found = this.find(value, fits, `.${key}`);
      if (found && (!best || found.rank < best.rank)) best = found;
    }
    return best && outer ? { ...best, rank: best.rank + 0.5 } : best;
  }

  #rank(key: string): number {
    let rank = this.#ranks.get(key);
    if (rank !== undefined) return rank;
    rank = INNER_OBJECTS.includes(key) ? INNER : this.patterns.findIndex((it) => it.test(key));
    if (this.#ranks.size < MOST_KEYS) this.#ranks.set(key, rank);
    return rank;
  }

  /** Models keep their fields as getters on a prototype. */
  #keysOf(user: object, own = Object.keys(user)): string[] {
    const prototype = Object.getPrototypeOf(user) as object | null;
    if (prototype === null || prototype === Object.prototype) return own;
    let inherited = this.#inherited.get(prototype);
    if (!inherited) {
      const all = this.#keysOf(prototype, Object.getOwnPropertyNames(prototype));
      inherited = all.filter((key) => this.#rank(key) !== UNRELATED);
      this.#inherited.set(prototype, inherited);
    }
    return own.concat(inherited);
  }
}

function codeOf(key: string, value: unknown): string {
  const member = /^\w+$/.test(key) ? `.${key}` : `[${quote(key)}]`;
  return typeof value === 'function' ? `${member}()` : member;
}

export const ID_FIELDS = new FieldNames([
  /^(_?id|sub|subject|u?uid|oid|guid|(user|account|member)_?(id|uuid))$/i,
  /^((preferred_)?user_?name|login|upn|email)$/i,
]);
export const GROUP_FIELDS = new FieldNames([
  /(^|[_:/]|user_?)(roles|groups|(role|group)_?names)$|^(authorities|member_?of)$/i,
  // Not any prefix, since `age_group` and `job_role` are no roles.
  /(^|[:/]|(user|account|member|org|app|access)_?)(role|group)(_?name)?$/i,
]);
export const ADMIN_FIELDS = new FieldNames([/^(is_?)?(admin|administrator|super_?(user|admin))$/i]);

/** Something that may stand for a user, and the code that reads it. */
export interface Holder {
  code: string;
  user: AppData;
}

/* eslint-disable @typescript-eslint/no-unsafe-member-access -- these are other libraries' shapes */
/** All that looks like a user in a request. Spelled out, since every anonymous visitor comes here. */
export function holdersIn(req: AppData): Holder[] {
  const holders: Holder[] = [];
  const add = (code: string, user: unknown): unknown =>
    isObject(user) && holders.push({ code, user });
  const session = req.session as AppData | undefined;
  const locals = req.res?.locals as AppData | undefined;
  add('req.user', req.user);
  add('req.session?.user', session?.user);
  add('req.auth', req.auth);
  // Clerk's. It is not called, so everyone may be signed in.
  if (typeof req.auth === 'function') add('req.auth()', { userId: true });
  add('req.currentUser', req.currentUser);
  add('req.oidc?.user', req.oidc?.user);
  add('req.session?.account', session?.account);
  add('req.kauth?.grant?.access_token?.content', req.kauth?.grant?.access_token?.content);
  add('res.locals.user', locals?.user);
  add('res.locals.currentUser', locals?.currentUser);
  add('res.locals.session?.user', locals?.session?.user);
  if (session?.userId ?? session?.user_id ?? session?.username) add('req.session', session);
  if (req.userId) add('{ userId: req.userId }', { userId: req.userId as unknown });
  return holders;
}
/* eslint-enable @typescript-eslint/no-unsafe-member-access */

/** The field of `other` that has the user's id. It may have other ids too. */
function sameId(other: AppData, user: AppData): Field | undefined {
  const id = ID_FIELDS.find(user)?.value;
  return ID_FIELDS.find(other, (value) => !!value && value === id);
}

/** The user, and whatever else in the request stands for the same person. */
export function holdersOf(user: AppData, req: AppData | undefined): Holder[] {
  const same = (req ? holdersIn(req) : []).filter(
    (each) => each.user === user || sameId(each.user, user),
  );
  return same.some((each) => each.user === user) ? same : [...same, { code: 'yourUser', user }];
}

/** One line for all that is missing, so that pasting it ends every report. */
export function fixFor(user: AppData, req: AppData | undefined, { needsId = false } = {}): string {
  const holders = holdersOf(user, req);
  const best =
    holders.find((each) => GROUP_FIELDS.find(each.user) ?? ADMIN_FIELDS.find(each.user)) ??
    holders[0]!;
  const unknownId = needsId ? { code: '.YOUR_ID_FIELD', value: '' } : undefined;
  const id = sameId(best.user, user) ?? unknownId;
  const mapped = mappingOf(best.user, id);
  if (!req) return `Write: features.evaluate({ user: ${mapped} })`;
  const signedIn = id ? `user${id.code.replace(/^\.?|\./g, '?.')}` : 'user';
  const body = `const user = ${best.code}; return ${signedIn} && ${mapped};`;
  return `Write: featureMiddleware(features, { user: (req, res) => { ${body} } })`;
}

/** Code that makes a user of our shape out of `user`. */
function mappingOf(user: AppData, id: Field | undefined): string {
  const [groups, admin] = [GROUP_FIELDS.find(user), ADMIN_FIELDS.find(user)];
  const hasNames = [groups?.value].flat().some((each) => isObject(each) && 'name' in each);
  const isBit = Buffer.isBuffer(admin?.value);
  const fields = [
    // Spreading a model would lose its fields.
    `...user${typeof user.toJSON === 'function' ? '.toJSON()' : ''}`,
    id && `id: user${id.code}`,
    groups &&
      (hasNames
        ? `groups: [user${groups.code} ?? []].flat().map((group) => group.name)`
        : `groups: user${groups.code}`),
    admin && `isAdmin: /^(true|1)$/.test(String(user${admin.code}${isBit ? '?.[0]' : ''}))`,
  ];
  return `{ ${fields.filter(Boolean).join(', ')} }`;
}
