// Who is asking: their role, and the name that their changes are made under.
import { createHash } from 'node:crypto';
import type { Request, Response } from 'express';
import { defaultUser } from '../../express/options';
import { requestContextOf } from '../../express/request/request-set';
import type { Engine } from '../../features/engine';
import { asId } from '../../rules/context/user';
import { Visitor } from '../../rules/context/visitor';
import { FeaturesError, messageOf } from '../../support/errors';
import type { AdminRole, AdminRouterOptions } from '../options';

const ROLES: readonly unknown[] = ['viewer', 'proposer', 'editor'] satisfies AdminRole[];

interface Asking {
  engine: Engine;
  options: AdminRouterOptions;
  req: Request;
  res: Response;
}

/** `authorize` may know a user whom we can't see, so this must be true for them too. */
export class SignedOutError extends FeaturesError {
  constructor() {
    super(
      'FORBIDDEN',
      'Your session may have expired. Sign in again, and then try once more. If you are signed in already, your account has no access to this page.',
    );
  }
}

/** Throws for someone who has none. */
export async function findRole({ options, req, res }: Asking): Promise<AdminRole> {
  const role = await options.authorize(req, res);
  if (ROLES.includes(role)) return role as AdminRole;
  if (!isSignedIn(req)) throw new SignedOutError();
  throw new FeaturesError('FORBIDDEN', 'You do not have access to this page.');
}

export function checkRole(role: AdminRole, needed: AdminRole): void {
  if (ROLES.indexOf(role) >= ROLES.indexOf(needed)) return;
  const who = needed === 'editor' ? 'an editor' : 'an editor or a proposer';
  throw new FeaturesError('FORBIDDEN', `Only ${who} can do that, and you are a ${role}.`);
}

/** A kill matters more than the name on it. With no author, nothing can be proposed or approved. */
export async function findAuthor(asking: Asking): Promise<string | undefined> {
  const { engine, options, req, res } = asking;
  try {
    const given: unknown = options.author ? options.author(req, res) : visitorOf(req).userId;
    return asAuthor(await given);
  } catch (cause) {
    const message = `The "author" callback failed, so changes have no author: ${messageOf(cause)}`;
    engine.events.report(new FeaturesError('CALLBACK_FAILED', message, { cause }), 'author');
    return undefined;
  }
}

/** As the stores take it: one line of up to 200 characters. */
function asAuthor(given: unknown): string | undefined {
  if (!given && given !== 0 && given !== 0n) return undefined;
  const text = asId(given);
  if (text === undefined) throw new Error('it must return a name or an id.');
  const characters = [...text.replace(/[\p{Cc}\p{Cs}]+/gu, ' ')];
  if (characters.length <= 200) return characters.join('');
  // Two people whose names begin alike must stay two.
  const digest = createHash('sha256').update(text).digest('hex').slice(0, 12);
  return `${characters.slice(0, 186).join('')}… ${digest}`;
}

/** Afresh, since a flag may have been read before the dashboard's own login ran. */
const visitorOf = (req: Request): Visitor =>
  new Visitor(requestContextOf(req.features) ?? { user: defaultUser(req) });

function isSignedIn(req: Request): boolean {
  try {
    return visitorOf(req).user !== undefined;
  } catch {
    // The middleware's `user` callback may take a session for granted.
    return false;
  }
}
