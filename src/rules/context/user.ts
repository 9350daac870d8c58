import { types } from 'node:util';
import { comparedForms } from '../../support/words';
import { CallbackFailure } from '../callbacks';

/** The parts of an app's user object that the built-in filters read. */
export interface User {
  readonly id?: unknown;
  readonly _id?: unknown;
  readonly groups?: unknown;
  readonly usergroups?: unknown;
  readonly roles?: unknown;
  /** Never gives a group. It can only put a no in doubt. */
  readonly role?: unknown;
  readonly isAdmin?: unknown;
  readonly admin?: unknown;
}

const GROUP_PREFIX = '/usergroup/';
/** `[object Object]`, or the fields that a Mongoose document prints. */
const PRINTED_OBJECT = /^\[object |^[^{]*\{([^:=]*[:=]|\s*\})/;

/** A value as text, if it has a meaningful one. An ObjectId does; a plain object does not. */
export function asText(value: unknown): string | undefined {
  return typeof value === 'string' || value === undefined ? value : otherAsText(value);
}

/** Apart from `asText`, to keep that small enough to be inlined. */
function otherAsText(value: unknown): string | undefined {
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') {
    return String(value);
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return undefined;
  // Read as text, two different binary ids can come out the same.
  if (Buffer.isBuffer(value)) return value.toString('hex');
  if (types.isDate(value)) return value.toJSON() ?? undefined;
  const text: unknown = (value as { toString?: () => unknown }).toString?.();
  return typeof text === 'string' && !PRINTED_OBJECT.test(text) ? text : undefined;
}

export function asId(value: unknown): string | undefined {
  return typeof value === 'boolean' ? undefined : asText(value) || undefined;
}

export const idOf = (user: User | undefined): string | undefined =>
  user && (asId(user.id) ?? asId(user._id));

/** Some apps keep only the name or id of the user in the session. */
export function asUser(value: unknown): User | undefined {
  if (typeof value === 'object') return value ?? undefined;
  return asId(value) === undefined ? undefined : { id: value };
}

export function groupName(group: string): string {
  return group.startsWith(GROUP_PREFIX) ? group.slice(GROUP_PREFIX.length) : group;
}

/** Holds both spellings of each group, so that a request compares without slicing. */
export function groupSet(groups: readonly string[]): ReadonlySet<string> {
  return comparedForms(groups.map(groupName).flatMap((group) => [group, GROUP_PREFIX + group]));
}

/** `undefined` when it is not listed, but something there can't be read as a name. */
function includesGroup(groups: unknown, wanted: ReadonlySet<string>): boolean | undefined {
  if (!Array.isArray(groups)) {
    return includesGroup(groups instanceof Set ? [...(groups as Set<unknown>)] : [groups], wanted);
  }
  let result: false | undefined = false;
  for (let index = 0; index < groups.length; index++) {
    const group = asText(groups[index] ?? '');
    if (group === undefined) result = undefined;
    else if (wanted.has(group)) return true;
  }
  return result;
}

export function isInGroup(
  { groups, usergroups, roles }: User,
  wanted: ReadonlySet<string>,
): boolean {
  const first = groups !== undefined && includesGroup(groups, wanted);
  if (first) return true;
  const second = usergroups !== undefined && includesGroup(usergroups, wanted);
  const third = roles !== undefined && includesGroup(roles, wanted);
  if (second || third) return true;
  // A plain no would let a member through `except`.
  if (first === undefined || second === undefined || third === undefined) {
    throw new CallbackFailure(
      "the user's groups are not a list of names. Map them to one, as in groups: user.roles.map((role) => role.name)",
    );
  }
  return false;
}
