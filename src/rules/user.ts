import { types } from 'node:util';

/** The parts of an app's user object that the built-in filters read. */
export interface User {
  readonly id?: unknown;
  readonly _id?: unknown;
  readonly groups?: unknown;
  readonly usergroups?: unknown;
  readonly roles?: unknown;
  readonly isAdmin?: unknown;
  readonly admin?: unknown;
}

const GROUP_PREFIX = '/usergroup/';

/** A value as text, if it has a meaningful one. An ObjectId does; a plain object does not. */
export function asText(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') {
    return String(value);
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return undefined;
  // Read as text, two different binary ids can come out the same.
  if (Buffer.isBuffer(value)) return value.toString('hex');
  if (types.isDate(value)) return value.toJSON() ?? undefined;
  const text: unknown = (value as { toString?: () => unknown }).toString?.();
  return typeof text === 'string' && !text.startsWith('[object ') ? text : undefined;
}

export function asId(value: unknown): string | undefined {
  return typeof value === 'boolean' ? undefined : asText(value) || undefined;
}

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
  return new Set(groups.map(groupName).flatMap((group) => [group, GROUP_PREFIX + group]));
}

function includesGroup(groups: unknown, wanted: ReadonlySet<string>): boolean {
  if (groups === undefined) return false;
  if (!Array.isArray(groups)) {
    return includesGroup(groups instanceof Set ? [...(groups as Set<unknown>)] : [groups], wanted);
  }
  for (let index = 0; index < groups.length; index++) {
    const group = asText(groups[index]);
    if (group !== undefined && wanted.has(group)) return true;
  }
  return false;
}

export function isInGroup(user: User, wanted: ReadonlySet<string>): boolean {
  return (
    includesGroup(user.groups, wanted) ||
    includesGroup(user.usergroups, wanted) ||
    includesGroup(user.roles, wanted)
  );
}
