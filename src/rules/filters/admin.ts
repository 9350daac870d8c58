import { defineFilter, type Condition } from '../filter';
import { groupSet, hasGroups, isInGroup } from '../user';

const ADMINS = groupSet(['admin']);

/** Not truthiness: a method, or the text "false", must not make an admin. */
const isSet = (value: unknown): boolean => value === true || value === 1;

const isAdmin: Condition = {
  test({ visitor }) {
    const { user } = visitor;
    if (user === undefined) return false;
    if (isSet(user.isAdmin) || isSet(user.admin) || isInGroup(user, ADMINS)) return true;
    const said = user.isAdmin ?? user.admin;
    if (said === false || said === 0 || (said && hasGroups(user))) return false;
    visitor.checks?.userLacksAdmin(user, visitor.request);
    if (!hasGroups(user)) visitor.checks?.userLacksGroups(user, visitor.request);
    return false;
  },
  reason: (matched) => `the visitor is ${matched ? '' : 'not '}an admin`,
};

export const admin = defineFilter({
  name: 'admin',
  personal: true,
  describe: () => ({ clause: 'who are admins', who: 'admins' }),
  compile: () => isAdmin,
});
