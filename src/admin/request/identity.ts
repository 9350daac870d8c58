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

export interface Asking {
  engine: Engine;
  options: AdminRouterOptions;
  req: Request;
  res: Response;
}

/** Throws for someone who has none. */
export async function findRole({ options, req, res }: Asking): Promise<AdminRole> {
  const role = await options.authorize(req, res);
  if (ROLES.includes(role)) return role as AdminRole;
  const fix = 'If your session has expired, sign in again, and then try once more.';
  throw new FeaturesError('FORBIDDEN', `You do not have access to this page. ${fix}`);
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
    if (options.author) return asAuthor(await options.author(req, res));
    // A new visitor, since a flag may have been read before the dashboard's own login ran.
    return asAuthor(
      new Visitor(requestContextOf(req.features) ?? { user: defaultUser(req) }).userId,
    );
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
