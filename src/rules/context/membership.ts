// Whether a user is in a group. A wrong no would let someone through `except`, so these throw
// if the user has roles in a field that rules do not read.
import { ADMIN_FIELDS, GROUP_FIELDS, otherRecordsOf, type FieldNames } from '../setup/user-shapes';
import { isInGroup } from './user';
import type { AppData } from './types';
import type { Visitor } from './visitor';

const SEPARATORS = /[\s,;|"[\]]+/;

/** Whether a field that rules do not read has one of these names, in whatever form. */
function mentions(value: unknown, wanted: ReadonlySet<string>): boolean {
  if (Array.isArray(value)) return value.some((each) => mentions(each, wanted));
  const text: unknown = (value as AppData | undefined)?.name ?? value;
  if (typeof text !== 'string') return false;
  return wanted.has(text) || text.split(SEPARATORS).some((each) => wanted.has(each));
}

export function isMember(visitor: Visitor, wanted: ReadonlySet<string>): boolean {
  const user = visitor.certainUser;
  if (user === undefined) return false;
  if (isInGroup(user, wanted)) return true;
  const groups = user.groups ?? user.usergroups ?? user.roles;
  if (groups === undefined || groups === null) {
    // An app that has said who the user is may have left other roles out on purpose.
    const fits = visitor.isUserMapped ? (value: unknown) => mentions(value, wanted) : undefined;
    refuseUnread(visitor, GROUP_FIELDS, fits);
  } else if (typeof groups === 'string' && mentions(groups, wanted)) {
    if (visitor.checks) throw visitor.checks.joinedGroups();
  } else if (user.role !== undefined && !visitor.isUserMapped && mentions(user.role, wanted)) {
    if (visitor.checks) throw visitor.checks.unreadField('user.role', visitor.request);
  }
  return false;
}

export const refuseUnreadAdmin = (visitor: Visitor): void => refuseUnread(visitor, ADMIN_FIELDS);

/** Throws if the user has such a field, here or elsewhere in the request. */
function refuseUnread(
  { user, request, checks, isUserMapped }: Visitor,
  names: FieldNames,
  fits?: (value: unknown) => boolean,
): void {
  let unread: string | undefined;
  try {
    const own = names.find(user!, fits);
    if (own) unread = `user${own}`;
    for (const other of request && !isUserMapped && !own ? otherRecordsOf(user!, request) : []) {
      const field = names.find(other.user);
      if (field) unread = other.code + field;
    }
  } catch {
    // One of the app's getters threw, and no rule needed it.
  }
  if (unread && checks) throw checks.unreadField(unread, request);
}
