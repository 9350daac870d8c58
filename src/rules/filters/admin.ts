import { defineFilter, type Condition } from '../filter';
import { isMember, refuseUnreadAdmin } from '../context/membership';
import { groupSet, isInGroup } from '../context/user';

const ADMINS = groupSet(['admin']);

/** Not truthiness: a method, or the text "false", must not make an admin. */
const isSet = (value: unknown): boolean => value === true || value === 1;

const isAdmin: Condition = {
  test({ visitor }) {
    const user = visitor.certainUser;
    if (user === undefined) return false;
    if (isSet(user.isAdmin) || isSet(user.admin)) return true;
    const said = user.isAdmin ?? user.admin;
    // An app that says no has been understood, so its other fields are not searched.
    if (said === false || said === 0) return isInGroup(user, ADMINS);
    if (isMember(visitor, ADMINS)) return true;
    // An `isAdmin()` method beside roles likely just looks at those, and we have read them.
    if (typeof said !== 'function' || !(user.groups ?? user.usergroups ?? user.roles)) {
      refuseUnreadAdmin(visitor);
    }
    return false;
  },
  reason: (matched) => `the visitor is ${matched ? '' : 'not '}an admin`,
};

export const admin = defineFilter({
  name: 'admin',
  description: 'On for admins.',
  params: {},
  needs: ['user', 'groups'],
  compile: () => isAdmin,
  words: () => ({ clause: 'who are admins', who: 'admins' }),
});
