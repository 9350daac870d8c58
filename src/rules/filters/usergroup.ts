import { joinWords, quote } from '../../support/words';
import { defineFilter } from '../filter';
import { isMember } from '../membership';
import { listOf, name } from '../params';
import { groupName, groupSet, isInGroup } from '../user';

export const usergroup = defineFilter<{ usergroup: string[] }>({
  name: 'usergroup',
  params: { usergroup: listOf(name) },
  required: ['usergroup'],
  personal: true,
  shareable: true,
  compile({ usergroup: groups }) {
    const wanted = groupSet(groups);
    return {
      test: ({ visitor }) => isMember(visitor, wanted),
      reason(matched, { visitor: { user } }) {
        if (groups.length === 0) return 'no group is listed';
        const named = matched
          ? groups.filter((group) => isInGroup(user!, groupSet([group])))
          : groups;
        const list = joinWords(named.map(groupName).map(quote), matched ? 'and' : 'or', 5);
        return `the visitor is ${matched ? '' : 'not '}in the group ${list}`;
      },
    };
  },
});
