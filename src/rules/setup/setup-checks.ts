// Notices that an app is set up so that a rule can't be answered, and says so once, with the fix.
// Messages name fields, and never their values.
import { isIP } from 'node:net';
import type { ErrorCode } from '../../support/errors';
import { joinWords, quote } from '../../support/words';
import { Unanswerable } from '../callbacks';
import type { AppData } from '../context/types';
import { fixFor, GROUP_FIELDS, holdersIn, ID_FIELDS, type Holder } from './user-shapes';

type Report = (
  code: ErrorCode,
  flag: string | undefined,
  describe: () => string,
  cause?: string,
) => void;

const PRIVATE_ADDRESS =
  /^(::ffff:)?(10|127|192\.168|169\.254|172\.(1[6-9]|2\d|3[01])|100\.(6[4-9]|[7-9]\d|1[01]\d|12[0-7]))\.|^(::1$|f[cde])/i;

const MAP_THE_USER = 'Map it with the "user" option of featureMiddleware';

export class SetupChecks {
  /** The default look-up has found someone. */
  hasFoundUser = false;
  /** Why doubt last turned each flag off here, by its definition, so that an edit clears it. */
  readonly doubts = new WeakMap<object, string>();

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

  /** `field` is code, such as `req.user.role`. */
  unreadField(field: string, user: AppData, req: AppData | undefined): Unanswerable {
    const cause = `rules can't read ${field}`;
    this.#once('USER_FIELD_UNREAD', '', () => {
      const read = 'They read "groups", "usergroups", "roles" and a boolean "isAdmin".';
      return `Flags that need it are off, because ${cause}. ${read} ${fixFor(user, req)}`;
    });
    const fix = req ? MAP_THE_USER : 'Give the user "groups" and "isAdmin"';
    return new Unanswerable('USER_FIELD_UNREAD', `${cause}. ${fix}`);
  }

  joinedGroups(): Unanswerable {
    const cause = "the user's groups are several names in one string";
    const message = `${cause}. In the "user" option, write: groups: user.roles.split(/[\\s,]+/)`;
    this.#once('USER_FIELD_UNREAD', 'joined', () => `A flag is off, because ${message}`);
    return new Unanswerable('USER_FIELD_UNREAD', message);
  }

  /** Who may be signed in, in a request where the default look-up found nobody. */
  userElsewhere(req: AppData): Holder | undefined {
    try {
      return holdersIn(req).find(
        ({ code, user }) =>
          !(code.startsWith('res.') && this.#usesReqUser(req)) &&
          (ID_FIELDS.find(user) ?? GROUP_FIELDS.find(user)),
      );
    } catch {
      // One of the app's getters threw, and no rule needed it.
      return undefined;
    }
  }

  /** In such an app, `res.locals.user` is someone who is shown on the page. `logIn` is Passport's. */
  #usesReqUser(req: AppData): boolean {
    return this.hasFoundUser || 'user' in req || !!req.logIn;
  }

  unreadUser({ code, user }: Holder, req: AppData): Unanswerable {
    const cause = `there is a user in ${code}, which is not read by default`;
    this.#once('USER_NOT_FOUND', code, () => {
      const effect = 'Flags that need the user are off, and rollouts go by the visitor id';
      return `${effect}, because ${cause}. Check that it is who is signed in. ${fixFor(user, req)}`;
    });
    return new Unanswerable('USER_NOT_FOUND', `${cause}. ${MAP_THE_USER}`);
  }

  #once(code: ErrorCode, cause: string, describe: () => string): void {
    this.report(code, undefined, describe, cause);
  }

  accountHasNoId(): void {
    this.#once('NO_USER_ID', 'choices', () => {
      const cause = 'Preview choices are kept on an account, but no user with an "id" was found';
      const effect = 'a form that was drawn for one account is accepted for the next';
      return `${cause}, so ${effect}. In the "user" option, return an object with the account's id.`;
    });
  }

  unreadableAttribute(name: string, operator: string, wanted: string, value: unknown): void {
    this.#once('ATTRIBUTE_UNREADABLE', `${name} ${operator}`, () => {
      const kind =
        value === undefined
          ? 'not set for a visitor, so the flag is off for them'
          : Array.isArray(value)
            ? 'a list'
            : `of type ${typeof value}`;
      const found = typeof value === 'function' ? 'a method, a promise or inside a list' : kind;
      const cause = `"${operator}" can't read the attribute ${quote(name)}, which is ${found}.`;
      return `${cause} Where you supply it, give it ${wanted}.`;
    });
  }

  /** Whether `req.ip` is the address of a proxy, and not of the visitor. */
  hidesAddress(req: AppData): boolean {
    const header = hidingHeader(req) ?? (isInnerProxy(req) && 'x-forwarded-for');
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

/** With too small a `trust proxy`, `req.ip` is a private address that forwarded for someone else. */
function isInnerProxy({ headers, ips, ip }: AppData): boolean {
  const forwarded = (headers as AppData)['x-forwarded-for'] as string | undefined;
  const trusted = forwarded ? (ips as string[]).length : 0;
  return (
    trusted > 0 && forwarded!.split(',').length > trusted && PRIVATE_ADDRESS.test(ip as string)
  );
}

/** The header of a proxy that Express does not trust, if `req.ip` is that proxy's address. */
export function hidingHeader(req: AppData): string | undefined {
  const headers = req.headers as AppData;
  const header = ['x-forwarded-for', 'x-real-ip', 'forwarded'].find((each) => headers[each]);
  if (!header || (req.ips as string[]).length > 0) return undefined;
  const address = (req.socket as AppData).remoteAddress as string | undefined;
  return req.ip === address && (!address || PRIVATE_ADDRESS.test(address)) ? header : undefined;
}
