// Notices that an app is set up so that a rule can't be answered, and says so once, with the fix.
// A check runs only after a rule has found nothing. Messages name fields, and never their values.
import { isIP } from 'node:net';
import type { ErrorCode } from '../../support/errors';
import { joinWords, quote } from '../../support/words';
import type { AppData } from '../context/types';
import {
  ADMIN_FIELDS,
  findField,
  GROUP_FIELDS,
  holdersIn,
  ID_FIELDS,
  mappingOf,
} from './user-shapes';
import type { Field, Holder } from './user-shapes';

type Report = (
  code: ErrorCode,
  flag: string | undefined,
  describe: () => string,
  cause?: string,
) => void;

const FIRST_SEARCHES = 5000;
/** A prime, so that it does not fall in step with the flags on a page. */
const THEN_ONE_IN = 101;
const PRIVATE_ADDRESS =
  /^(::ffff:)?(10|127|192\.168|169\.254|172\.(1[6-9]|2\d|3[01])|100\.(6[4-9]|[7-9]\d|1[01]\d|12[0-7]))\.|^(::1$|f[cde])/i;

const idOf = (user: AppData): unknown => findField(user, ID_FIELDS)?.value;

/** The field of `other` that has the user's id. It may have other ids too. */
const sameId = (other: AppData, user: AppData): Field | undefined =>
  findField(other, ID_FIELDS, (value) => !!value && value === idOf(user));

/** The user, and whatever else in the request stands for the same person. */
function holdersOf(user: AppData, req: AppData | undefined): Holder[] {
  const same = (req ? holdersIn(req) : []).filter(
    (each) => each.user === user || sameId(each.user, user),
  );
  return same.some((each) => each.user === user) ? same : [...same, { code: 'yourUser', user }];
}

/** One line for all that is missing, so that pasting it ends every report. */
function fixFor(user: AppData, req: AppData | undefined, { needsId = false } = {}): string {
  const holders = holdersOf(user, req);
  const best =
    holders.find((each) => findField(each.user, [...GROUP_FIELDS, ...ADMIN_FIELDS])) ?? holders[0]!;
  const unknownId = needsId ? { code: '.YOUR_ID_FIELD', value: '' } : undefined;
  const id = sameId(best.user, user) ?? unknownId;
  const mapped = mappingOf(best.user, id);
  if (!req) return `Write: features.evaluate({ user: ${mapped} })`;
  const signedIn = id ? `user${id.code.replace(/^\.?|\./g, '?.')}` : 'user';
  const body = `const user = ${best.code}; return ${signedIn} && ${mapped};`;
  return `Write: featureMiddleware(features, { user: (req, res) => { ${body} } })`;
}

export class SetupChecks {
  /** The default look-up has found someone. */
  hasFoundUser = false;
  #searches = 0;

  constructor(private readonly report: Report) {}

  userLacksId(user: AppData, req: AppData | undefined): void {
    this.#once('NO_USER_ID', '', () => {
      const data =
        (typeof user.toJSON === 'function' ? (user.toJSON as () => object)() : user) ?? {};
      const fields = joinWords(Object.keys(data).map(quote), 'and', 8) || 'no fields';
      const cause = `A rule needs the user's id, and the user has no "id" or "_id". It has ${fields}.`;
      return `${cause} ${fixFor(user, req, { needsId: true })}`;
    });
  }

  /** For a user with none of the fields that groups, or being an admin, are read from. */
  userLacks(what: 'groups' | 'isAdmin', user: AppData, req: AppData | undefined): void {
    this.#search(() => {
      const names = what === 'groups' ? GROUP_FIELDS : ADMIN_FIELDS;
      const holder = holdersOf(user, req).find((each) => findField(each.user, names));
      if (!holder) return;
      this.#once('USER_FIELD_UNREAD', '', () => {
        const field = (req ? holder.code : 'user') + findField(holder.user, names)!.code;
        const read = what === 'groups' ? '"groups", "usergroups" or "roles"' : 'boolean "isAdmin"';
        const cause = `A rule took no account of ${field}, because rules read the user's ${read}.`;
        return `${cause} ${fixFor(user, req)}`;
      });
    });
  }

  joinedGroups(): void {
    this.#once('USER_FIELD_UNREAD', 'joined', () => {
      const cause = "A user's groups are several names in one string, which is read as one name.";
      return `${cause} In the "user" option, write: groups: user.roles.split(/[\\s,]+/)`;
    });
  }

  /** For a request in which the default look-up found nobody. */
  requestLacksUser(req: AppData): void {
    this.#search(() => {
      const found = holdersIn(req).find(
        ({ code, user }) => !(code.startsWith('res.') && this.#usesReqUser(req)) && idOf(user),
      );
      if (!found) return;
      this.#once('USER_NOT_FOUND', found.code, () => {
        const cause = `A rule took a visitor for anonymous, because ${found.code} is not read by default.`;
        return `${cause} Check that it is who is signed in. ${fixFor(found.user, req)}`;
      });
    });
  }

  #once(code: ErrorCode, cause: string, describe: () => string): void {
    this.report(code, undefined, describe, cause);
  }

  /** A correct app comes here for every visitor who has no groups, so it must cost it nothing. */
  #search(search: () => void): void {
    if (++this.#searches > FIRST_SEARCHES && this.#searches % THEN_ONE_IN !== 0) return;
    try {
      search();
    } catch {
      // One of the app's getters threw, and no rule needed it.
    }
  }

  /** In such an app, `res.locals.user` may be someone who is shown on the page. `logIn` is Passport's. */
  #usesReqUser(req: AppData): boolean {
    return this.hasFoundUser || !!req.logIn;
  }

  /** Whether sign-in code has put a user in any of the usual places. */
  seesUser(req: AppData): boolean {
    const session = req.session as AppData | undefined;
    const locals = (req.res as AppData | undefined)?.locals as AppData | undefined;
    if (req.user || session?.user || session?.userId || req.auth) return true;
    return !!locals?.user && !this.#usesReqUser(req);
  }

  userOptionLost(): void {
    this.#once('USER_NOT_FOUND', 'mounted again', () => {
      const cause = 'featureMiddleware is mounted twice, and the second has no "user" option';
      return `${cause}, so it does not find the first one's user. Give all the options to one call.`;
    });
  }

  accountHasNoId(): void {
    this.#once('NO_USER_ID', 'choices', () => {
      const cause = 'Preview choices are kept on an account, but no user with an "id" was found';
      const effect = 'a form that was drawn for one account is accepted for the next';
      return `${cause}, so ${effect}. In the "user" option, return an object with the account's id.`;
    });
  }

  userCameLate(flag: string): void {
    this.report('USER_CHANGED', flag, () => {
      const cause = `The user was set after a flag had looked for one, so ${quote(flag)} answered`;
      return `${cause} as for an anonymous visitor. Call req.features.refresh() once it is set.`;
    });
  }

  readAfterHeaders(flag: string): void {
    this.report('HEADERS_SENT', flag, () => {
      const cause = `The flag ${quote(flag)} was first read after the headers were sent`;
      return `${cause}, too late to make the response private. Read it before streaming starts.`;
    });
  }

  unreadableAttribute(name: string, operator: string, wanted: string, value: unknown): void {
    this.#once('ATTRIBUTE_UNREADABLE', `${name} ${operator}`, () => {
      const kind = Array.isArray(value) ? 'a list' : `of type ${typeof value}`;
      const found = typeof value === 'function' ? 'a method, a promise or inside a list' : kind;
      const cause = `"${operator}" can't read the attribute ${quote(name)}, which is ${found}.`;
      return `${cause} Where you supply it, give it ${wanted}.`;
    });
  }

  /** Whether `req.ip` is the address of a proxy, and not of the visitor. */
  hidesAddress(req: AppData): boolean {
    const header = hidingHeader(req);
    if (!header) return false;
    this.#once('PROXY_NOT_TRUSTED', '', () => {
      const cause = `A request came with ${header}, and Express gave the proxy's address as req.ip`;
      const fix = "Have the proxy set X-Forwarded-For, and write app.set('trust proxy', 1)";
      return `${cause}, so flags that need the address are off. ${fix}, with your number of proxies.`;
    });
    return true;
  }

  /** `req` is given when a cookie is being written. */
  cookieOptions({ sameSite, secure, partitioned, maxAge, domain }: AppData, req?: AppData): void {
    const dropped = (cause: string, fix: string): void =>
      this.#once('COOKIE_DROPPED', cause, () => {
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
    // A proxy may have rewritten the host, and health checks come by address.
    const host = req && !(req.headers as AppData)['x-forwarded-for'] && (req.hostname as string);
    const suffix = String(domain).replace(/^\.?/, '.').toLowerCase();
    if (
      domain &&
      host &&
      !isIP(host.replace(/[[\]]/g, '')) &&
      !`.${host.toLowerCase()}`.endsWith(suffix)
    ) {
      const fix = 'Leave "domain" out where the site has another name.';
      dropped(`a request's host is outside the domain ${quote(domain as string)}`, fix);
    }
  }
}

/** The header of a proxy that Express does not trust, if `req.ip` is that proxy's address. */
export function hidingHeader(req: AppData): string | undefined {
  const headers = req.headers as AppData;
  const header = ['x-forwarded-for', 'x-real-ip', 'forwarded'].find((each) => headers[each]);
  if (!header || (req.ips as string[]).length > 0) return undefined;
  const address = (req.socket as AppData).remoteAddress as string | undefined;
  return req.ip === address && (!address || PRIVATE_ADDRESS.test(address)) ? header : undefined;
}
