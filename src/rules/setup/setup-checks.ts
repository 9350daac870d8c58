// Notices that an app is set up so that a rule can't be answered, and says so once, with the fix.
// Messages name fields, and never their values.
import { isIP } from 'node:net';
import type { ErrorCode } from '../../support/errors';
import { quote } from '../../support/words';
import { Unanswerable } from '../callbacks';
import type { AppData } from '../context/types';
import { hidingHeader } from './proxies';
import { GROUP_FIELDS, possibleUsersIn, ID_FIELDS, type PossibleUser } from './user-shapes';

interface Reporter {
  reportOnce(code: ErrorCode, flag: undefined, describe: () => string, cause: string): void;
}

const MAP_THE_USER = 'Map it with the "user" option of featureMiddleware';
const EXAMPLE = 'Rules read a user such as { id: 7, groups: ["staff"], isAdmin: false }.';

export class SetupChecks {
  /** The default look-up has found someone. */
  hasFoundUser = false;
  /** Why doubt last turned each flag off here, by its definition, so that an edit clears it. */
  readonly doubts = new WeakMap<object, string>();

  constructor(private readonly events: Reporter) {}

  userLacksId(req: AppData | undefined): void {
    this.#once('NO_USER_ID', '', () => {
      const cause = `A rule needs the user's id, and the user has no "id" or "_id"`;
      return `${cause}. ${req ? MAP_THE_USER : 'Give it one'}. ${EXAMPLE}`;
    });
  }

  /** `field` is code, such as `user.role`. */
  unreadField(field: string, req: AppData | undefined): Unanswerable {
    const fix = req ? MAP_THE_USER : 'Give the user "groups" and "isAdmin"';
    return this.#turnsOff('USER_FIELD_UNREAD', '', `rules can't read ${field}. ${fix}`);
  }

  joinedGroups(): Unanswerable {
    const why = `the user's groups are several names in one string. Split them in the "user" option`;
    return this.#turnsOff('USER_FIELD_UNREAD', 'joined', why);
  }

  unreadUser({ code }: PossibleUser): Unanswerable {
    const why = `there is a user in ${code}, which is not read by default. ${MAP_THE_USER}`;
    return this.#turnsOff('USER_FIELD_UNREAD', code, why);
  }

  /** Who may be signed in, in a request where the default look-up found nobody. */
  userElsewhere(req: AppData): PossibleUser | undefined {
    // In an app that uses `req.user`, as Passport does, `res.locals.user` is shown on the page.
    const isOnPage = (code: string): boolean =>
      code.startsWith('res.') && (this.hasFoundUser || 'user' in req || !!req.logIn);
    try {
      return possibleUsersIn(req).find(
        ({ code, user }) => !isOnPage(code) && (ID_FIELDS.find(user) ?? GROUP_FIELDS.find(user)),
      );
    } catch {
      // One of the app's getters threw, and no rule needed it.
      return undefined;
    }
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
      const kind = Array.isArray(value) ? 'list' : typeof value;
      const found =
        kind === 'function' ? 'a method, a promise or inside a list' : `of type ${kind}`;
      const state = value === undefined ? 'not set for a visitor, so the flag is off' : found;
      const cause = `"${operator}" can't read the attribute ${quote(name)}, which is ${state}.`;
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
    const isChecked = !!domain && host && !isIP(host.replace(/[[\]]/g, ''));
    if (isChecked && !`.${host.toLowerCase()}`.endsWith(suffix)) {
      const fix = 'Leave "domain" out where the site has another name.';
      dropped(`a request's host is outside the domain ${quote(domain as string)}`, fix);
    }
  }

  /** Each `cause` of a code is reported once. */
  #once(code: ErrorCode, cause: string, describe: () => string): void {
    this.events.reportOnce(code, undefined, describe, cause);
  }

  #turnsOff(code: ErrorCode, cause: string, why: string): Unanswerable {
    this.#once(code, cause, () => `Flags that need it are off, because ${why}. ${EXAMPLE}`);
    return new Unanswerable(code, why);
  }
}
