import { caseless, comparedForms, counted, joinWords, quote } from '../../support/words';
import { defineFilter, nobodyIfEmpty } from '../filter';
import { boolean, described, listOf, name } from '../params';
import { MOST_SPOKEN } from '../words/phrases';

export const users = defineFilter<{ users: string[]; ignoreCase?: boolean }>({
  name: 'users',
  description: 'On for the listed users.',
  params: {
    users: described(listOf(name), "The users' ids."),
    ignoreCase: described(boolean, 'Compares ids without regard to upper and lower case.'),
  },
  required: ['users'],
  needs: ['user'],
  compile({ users: ids, ignoreCase }) {
    const listed = comparedForms(ids, ignoreCase);
    return {
      test: ({ visitor: { certainUserId: id } }) =>
        id !== undefined && listed.has(ignoreCase ? caseless(id) : id),
      reason: (matched, evaluation) =>
        evaluation.visitor.userId === undefined
          ? 'the visitor has no user id to look for in the list of users'
          : `the visitor is ${matched ? '' : 'not '}one of the listed users`,
    };
  },
  words({ users: ids, ignoreCase }) {
    const listed = counted(ids.length, 'listed user');
    const label = `${counted(ids.length, 'user')}${ignoreCase ? ' (in any case)' : ''}`;
    if (ids.length > MOST_SPOKEN) {
      return { clause: `who are among ${listed}`, who: listed, label };
    }
    const named = `${ids.length > 1 ? 'users' : 'user'} ${joinWords(ids, 'and')}`;
    return {
      clause: `with the user id ${joinWords(ids, 'or')}`,
      who: ids.length < MOST_SPOKEN ? named : listed,
      label: `${label}: ${ids.join(', ')}`,
    };
  },
  list: 'users',
  answerForEveryone: ({ users: ids }) => nobodyIfEmpty(ids),
  compared({ users: ids, ignoreCase }, { userId }) {
    if (ignoreCase || userId === undefined || ids.includes(userId)) return '';
    const lower = caseless(userId);
    const alike = ids.find((id) => caseless(id) === lower);
    return alike ? `${quote(alike)} is listed, but the list tells upper from lower case` : '';
  },
});
