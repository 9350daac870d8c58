import { defineFilter, type Condition } from '../filter';
import { groupSet, isInGroup } from '../user';

const ADMINS = groupSet(['admin']);

/** Not truthiness: a method, or the text "false", must not make an admin. */
const isSet = (value: unknown): boolean => value === true || value === 1;

const isAdmin: Condition = {
  test({ subject: { user } }) {
    return (
      user !== undefined && (isSet(user.isAdmin) || isSet(user.admin) || isInGroup(user, ADMINS))
    );
  },
  reason: (holds) => `the visitor is ${holds ? '' : 'not '}an admin`,
};

export const admin = defineFilter({
  name: 'admin',
  personal: true,
  describe: () => ({ clause: 'who are admins', who: 'admins' }),
  compile: () => isAdmin,
});
