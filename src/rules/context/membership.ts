import { isInGroup } from './user';
import type { Visitor } from './visitor';

/** Whether the visitor is in one of these groups. The app is told if a no may be a misreading. */
export function isMember(visitor: Visitor, wanted: ReadonlySet<string>): boolean {
  const { user } = visitor;
  if (user === undefined) return false;
  if (isInGroup(user, wanted)) return true;
  const groups = user.groups ?? user.usergroups ?? user.roles;
  if (groups === undefined) visitor.checks?.userLacks('groups', user, visitor.request);
  else if (typeof groups === 'string' && groups.split(/, */).some((each) => wanted.has(each))) {
    visitor.checks?.joinedGroups();
  }
  return false;
}
