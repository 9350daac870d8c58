// Notices that an app is set up so that a rule can't be answered, and says so once, with the fix.
// A check runs only after a rule has found nothing. Messages name fields, and never their values.
import { isObject } from '../support/arguments';
import type { ErrorCode } from '../support/errors';
import { joinWords, quote } from '../support/words';
import type { AppData } from './context';

type Report = (code: ErrorCode, cause: string, describe: () => string, flag?: string) => void;

const ID_FIELD = /^(sub|subject|u?uid|oid|guid|(user|account|member)_?(id|uuid)|id)$/i;
const NAME_FIELD = /^((preferred_)?user_?name|login|upn|email|user)$/i;
const GROUP_FIELD = /(^|[_:/]|user_?)(roles?|groups?)(_?names)?$|^(authorities|member_?of)$/i;
const ADMIN_FIELD = /^(is_?)?(admin|administrator|super_?(user|admin))$/i;
const PRIVATE_ADDRESS =
  /^(::ffff:)?(10|127|192\.168|169\.254|172\.(1[6-9]|2\d|3[01])|100\.(6[4-9]|[7-9]\d|1[01]\d|12[0-7]))\.|^(::1$|f[cde])/i;

/** Where sign-in libraries leave the user, beside the places that are read by default. */
const USER_PLACES: readonly [code: string, read: (req: AppData) => unknown][] = [
  ['req.auth', (req): unknown => req.auth],
  ['req.currentUser', (req): unknown => req.currentUser],
  ['req.oidc?.user', (req) => (req.oidc as AppData | undefined)?.user as unknown],
  ['req.session?.account', (req) => (req.session as AppData | undefined)?.account as unknown],
  ['res.locals.user', (req) => localsOf(req)?.user as unknown],
  ['res.locals.currentUser', (req) => localsOf(req)?.currentUser as unknown],
];

const localsOf = (req: AppData): AppData | undefined =>
  (req.res as AppData | undefined)?.locals as AppData | undefined;

const isFilled = (value: unknown): boolean =>
  Array.isArray(value) ? value.length > 0 : !!value && value !== 'false' && value !== '0';

const member = (key: string): string => (/^\w+$/.test(key) ? `.${key}` : `[${quote(key)}]`);

/** Models keep their fields as getters on the prototype. */
function fieldsOf(user: AppData): string[] {
  const prototype = Object.getPrototypeOf(user) as object | null;
  const isModel = prototype !== null && Object.getPrototypeOf(prototype) !== null;
  return isModel
    ? [...Object.keys(user), ...Object.getOwnPropertyNames(prototype)]
    : Object.keys(user);
}

/** Code such as `.profile.roles`, for the first field with a value whose name fits. */
function findField(user: AppData, pattern: RegExp, depth = 1): string | undefined {
  const key = fieldsOf(user).find((each) => pattern.test(each) && isFilled(user[each]));
  if (key !== undefined) return member(key) + (typeof user[key] === 'function' ? '()' : '');
  if (depth === 0) return undefined;
  for (const outer of ['profile', 'claims', 'realm_access', 'app_metadata', 'user']) {
    const inner = isObject(user[outer]) && findField(user[outer], pattern, depth - 1);
    if (inner) return member(outer) + inner;
  }
  return undefined;
}

const findId = (user: AppData): string | undefined =>
  findField(user, ID_FIELD) ?? findField(user, NAME_FIELD);

export class SetupChecks {
  /** In an app whose user is where we look, `res.locals.user` may be someone on the page. */
  hasFoundUser = false;

  constructor(private readonly report: Report) {}

  userLacksId(user: AppData, req: AppData | undefined): void {
    this.report('NO_USER_ID', '', () => {
      const fields = joinWords(Object.keys(user).map(quote), 'and', 8) || 'no fields';
      const cause = `A rule needs the user's id, and the user has no "id" or "_id". It has ${fields}.`;
      return `${cause} ${this.#fixFor(user, req, '.YOUR_ID_FIELD')}`;
    });
  }

  /** For a user with none of the fields that groups are read from. */
  userLacksGroups(user: AppData, req: AppData | undefined): void {
    this.#unreadField(user, req, findField(user, GROUP_FIELD), '"groups", "usergroups" or "roles"');
  }

  /** For a user whose `isAdmin` and `admin` say neither yes nor no. */
  userLacksAdmin(user: AppData, req: AppData | undefined): void {
    this.#unreadField(user, req, findField(user, ADMIN_FIELD), 'a boolean "isAdmin" or "admin"');
  }

  /** For a request in which the default look-up found nobody. */
  requestLacksUser(req: AppData): void {
    for (const [place, read] of USER_PLACES) {
      if (this.hasFoundUser && place.startsWith('res.')) return;
      const user = read(req);
      if (!isObject(user) || !(user._id || user.name || findId(user))) continue;
      return this.report('USER_NOT_FOUND', place, () => {
        const cause = `A rule took a visitor for anonymous, because ${place} is not read by default.`;
        return `${cause} ${this.#fixFor(user, req)}`;
      });
    }
  }

  /** Whatever holds the user now, to tell later whether someone has signed in since. */
  userHolder(req: AppData): unknown {
    const session = req.session as AppData | undefined;
    const holder: unknown = req.user || session?.user || session?.userId;
    return holder || (this.hasFoundUser ? undefined : localsOf(req)?.user || req.auth);
  }

  userCameLate(flag: string): void {
    const describe = (): string => {
      const cause = `The user was set after a flag had looked for one, so ${quote(flag)} answered`;
      return `${cause} as for an anonymous visitor. Call req.features.refresh() once it is set.`;
    };
    this.report('USER_CHANGED', flag, describe, flag);
  }

  unreadableAttribute(name: string, operator: string, wanted: string, value: unknown): void {
    this.report('ATTRIBUTE_UNREADABLE', `${name} ${operator}`, () => {
      const type = Array.isArray(value) ? 'list' : typeof value;
      const cause = `"${operator}" can't read the attribute ${quote(name)}, whose type is ${type}.`;
      return `${cause} Give it ${wanted}, in featureMiddleware's "attributes" or "user".`;
    });
  }

  /** Whether `req.ip` is the address of a proxy, and not of the visitor. */
  hidesAddress(req: AppData): boolean {
    const headers = req.headers as AppData;
    const header = ['x-forwarded-for', 'x-real-ip', 'forwarded'].find((each) => headers[each]);
    if (!header || (req.ips as string[]).length > 0) return false;
    const address = (req.socket as AppData).remoteAddress as string | undefined;
    if (req.ip !== address || (address && !PRIVATE_ADDRESS.test(address))) return false;
    this.report('PROXY_NOT_TRUSTED', '', () => {
      const cause = `A request came with ${header}, and Express gave the proxy's address as req.ip`;
      const fix = "Have the proxy set X-Forwarded-For, and write app.set('trust proxy', 1)";
      return `${cause}, so flags that need the address are off. ${fix}, with your number of proxies.`;
    });
    return true;
  }

  /** `req` is given when a cookie is being written. */
  cookieOptions({ sameSite, secure, partitioned, maxAge, domain }: AppData, req?: AppData): void {
    const dropped = (cause: string, fix: string): void =>
      this.report('COOKIE_DROPPED', cause, () => {
        const effect = "Browsers drop the flags' cookies, so previews and rollouts do not stick";
        return `${effect}: ${cause}. ${fix}`;
      });
    if (secure === false && (partitioned || /^none$/i.test(String(sameSite)))) {
      const option = partitioned ? 'partitioned' : "sameSite: 'none'";
      const fix = "Write cookie: { secure: true }, or behind a proxy app.set('trust proxy', 1).";
      dropped(`${option} needs a secure cookie`, fix);
    }
    if (maxAge < 1000) {
      dropped('"maxAge" is under a second', `It is in milliseconds: maxAge: ${maxAge} * 1000.`);
    }
    // A proxy may have rewritten the host.
    const host = req && !(req.headers as AppData)['x-forwarded-for'] && (req.hostname as string);
    const suffix = String(domain).replace(/^\.?/, '.').toLowerCase();
    if (domain && host && !`.${host.toLowerCase()}`.endsWith(suffix)) {
      const fix = 'Leave "domain" out where the site has another name.';
      dropped(`a request's host is outside the domain ${quote(domain as string)}`, fix);
    }
  }

  #unreadField(user: AppData, req: AppData | undefined, field?: string, read?: string): void {
    if (field === undefined) return;
    this.report('USER_FIELD_UNREAD', '', () => {
      const cause = `A rule took no account of user${field}, because rules read ${read}.`;
      return `${cause} ${this.#fixFor(user, req)}`;
    });
  }

  /** One line for all that is missing, so that pasting it ends every report. */
  #fixFor(user: AppData, req: AppData | undefined, unknownId?: string): string {
    const code = (field: string | undefined): string | undefined => field && `user${field}`;
    const admin = code(findField(user, ADMIN_FIELD));
    const id = code(user.id ? '.id' : user._id ? '._id' : (findId(user) ?? unknownId));
    const groups = code(findField(user, GROUP_FIELD));
    const fields = [
      // Spreading a model would lose its fields.
      `...user${typeof user.toJSON === 'function' ? '.toJSON()' : ''}`,
      id && `id: ${id}`,
      groups && `groups: ${groups}`,
      admin && `isAdmin: /^(true|1)$/.test(String(${admin}))`,
    ];
    const mapped = `{ ${fields.filter(Boolean).join(', ')} }`;
    if (!req) return `Write: features.evaluate({ user: ${mapped} })`;
    const places = [
      ['req.user', () => req.user as unknown],
      ['req.session?.user', () => (req.session as AppData | undefined)?.user as unknown],
      ...USER_PLACES,
    ] as const;
    const [place] = places.find(([, read]) => read(req) === user) ??
      places.find(([, read]) => read(req)) ?? ['yourUser'];
    const body = `const user = ${place}; return user && ${mapped};`;
    return `Write: featureMiddleware(features, { user: (req, res) => { ${body} } })`;
  }
}
