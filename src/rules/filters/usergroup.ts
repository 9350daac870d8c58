import { joinWords, quote } from '../../support/words';
import { defineFilter } from '../filter';
import { listOf, name } from '../params';
import { groupName, groupSet, hasGroups, isInGroup } from '../user';

export const usergroup = defineFilter<{ usergroup: string[] }>({
  name: 'usergroup',
  params: { usergroup: listOf(name) },
  required: ['usergroup'],
  personal: true,
  shareable: true,
  describe: ({ usergroup: groups }) => ({
    clause: `in the group ${joinWords(groups.map(groupName).map(quote), 'or', 5) || '(none)'}`,
  }),
  compile({ usergroup: groups }) {
    const wanted = groupSet(groups);
    return {
      test({ subject }) {
        const { user } = subject;
        if (user === undefined) return false;
        if (hasGroups(user)) return isInGroup(user, wanted);
        subject.checks?.userLacksGroups(user, subject.context.request);
        return false;
      },
      reason(holds, { subject: { user } }) {
        if (groups.length === 0) return 'no group is listed';
        const named = holds
          ? groups.filter((group) => isInGroup(user!, groupSet([group])))
          : groups;
        const list = joinWords(named.map(groupName).map(quote), holds ? 'and' : 'or', 5);
        return `the visitor is ${holds ? '' : 'not '}in the group ${list}`;
      },
    };
  },
});
