import { joinWords, quote } from '../../support/words';
import { defineFilter, nobodyIfEmpty } from '../filter';
import { isMember } from '../context/membership';
import { described, listOf, name } from '../params';
import { groupName, groupSet, isInGroup } from '../context/user';
import { anyOf, MOST_SPOKEN, valuesInWords } from '../words/phrases';

export const usergroup = defineFilter<{ usergroup: string[] }>({
  name: 'usergroup',
  description: 'On for users in a group.',
  params: { usergroup: described(listOf(name), 'A group or role, or a list of them.') },
  required: ['usergroup'],
  needs: ['user', 'groups'],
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
  words({ usergroup: groups }) {
    const names = groups.map(groupName);
    const label = `${joinWords(names, 'or', MOST_SPOKEN)} (group${names.length === 1 ? '' : 's'})`;
    return { clause: `in the group ${anyOf(names.map(quote))}`, label };
  },
  list: 'usergroup',
  answerForEveryone: ({ usergroup: groups }) => nobodyIfEmpty(groups),
  compared: (_params, { user }) =>
    valuesInWords('they are in', user?.groups, user?.usergroups, user?.roles),
});
