// Where other apps keep the user, and what they call its fields. This is only ever used for advice.
import { isObject } from '../../support/arguments';
import { quote } from '../../support/words';
import type { AppData } from '../context/types';

/** Each list is in order of preference. */
export const ID_FIELDS = [
  /^(_?id|sub|subject|u?uid|oid|guid|(user|account|member)_?(id|uuid))$/i,
  /^((preferred_)?user_?name|login|upn|email)$/i,
];
export const GROUP_FIELDS = [
  /(^|[_:/]|user_?)(roles|groups|(role|group)_?names)$|^(authorities|member_?of)$/i,
  /(^|[_:/]|user_?)(role|group)(_?name)?$/i,
];
export const ADMIN_FIELDS = [/^(is_?)?(admin|administrator|super_?(user|admin))$/i];

const INNER_OBJECTS = ['payload', 'profile', 'claims', 'realm_access', 'app_metadata', 'user'];

const PLACES = `req.user req.session.user req.auth req.currentUser req.oidc.user req.session.account
  req.kauth.grant.access_token.content res.locals.user res.locals.currentUser res.locals.session.user`
  .split(/\s+/)
  .map((place) => place.split('.'));

/** Something that holds a user's id, and the code that reads it. */
export interface Holder {
  code: string;
  user: AppData;
}

export interface Field {
  /** Such as `.profile.roles`. */
  code: string;
  value: unknown;
}

const isFilled = (value: unknown): boolean =>
  Array.isArray(value) ? value.length > 0 : !!value && value !== 'false' && value !== '0';

/** Models keep their fields as getters on the prototype. */
function keysOf(user: AppData): string[] {
  const prototype = Object.getPrototypeOf(user) as object | null;
  const isModel = prototype !== null && Object.getPrototypeOf(prototype) !== null;
  return isModel
    ? [...Object.keys(user), ...Object.getOwnPropertyNames(prototype)]
    : Object.keys(user);
}

/** The first field whose name and value fit. */
export function findField(
  user: AppData,
  patterns: readonly RegExp[],
  fits = isFilled,
): Field | undefined {
  for (const pattern of patterns) {
    for (const outer of ['', ...INNER_OBJECTS]) {
      const source: unknown = outer ? user[outer] : user;
      if (!isObject(source)) continue;
      const key = keysOf(source).find((each) => pattern.test(each) && fits(source[each]));
      if (key === undefined) continue;
      const member = /^\w+$/.test(key) ? `.${key}` : `[${quote(key)}]`;
      const call = typeof source[key] === 'function' ? '()' : '';
      return { code: (outer && `.${outer}`) + member + call, value: source[key] };
    }
  }
  return undefined;
}

/** All that looks like a user in a request. */
export function holdersIn(req: AppData): Holder[] {
  const holders: Holder[] = [];
  for (const path of PLACES) {
    let user = (path[0] === 'res' ? req.res : req) as AppData | undefined;
    for (let depth = 1; user && depth < path.length; depth++) user = user[path[depth]!] as AppData;
    if (isObject(user))
      holders.push({ code: path.join('?.').replace(/(?<=^req|^res|locals)\?/g, ''), user });
  }
  const session = req.session as AppData | undefined;
  if (session?.userId ?? session?.user_id) holders.push({ code: 'req.session', user: session });
  if (req.userId)
    holders.push({ code: '{ userId: req.userId }', user: { userId: req.userId as string } });
  return holders;
}

/** Code that makes a user of our shape out of `user`. */
export function mappingOf(user: AppData, id: Field | undefined): string {
  const [groups, admin] = [GROUP_FIELDS, ADMIN_FIELDS].map((each) => findField(user, each));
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
