import { joinWords } from '../../support/words';
import { defineFilter } from '../filter';
import { listOf, name } from '../params';

export const users = defineFilter<{ users: string[] }>({
  name: 'users',
  params: { users: listOf(name) },
  required: ['users'],
  personal: true,
  describe: ({ users: ids }) => {
    const listed = joinWords(ids.slice(0, 4), 'or');
    const who =
      ids.length > 4 || ids.length === 0
        ? `${ids.length.toLocaleString('en')} listed users`
        : `the user ${listed}`;
    return { clause: `who are ${ids.length > 4 ? 'among ' : ''}${who}`, who };
  },
  compile({ users: ids }) {
    // An object's keys are interned, so unlike a Set it rules an id out without reading others.
    const listed = Object.create(null) as Record<string, true | undefined>;
    for (const id of ids) listed[id] = true;
    return {
      test: ({ visitor: { certainUserId: id } }) => id !== undefined && listed[id] === true,
      reason: (matched, evaluation) =>
        evaluation.visitor.userId === undefined
          ? 'the visitor has no user id to look for in the list of users'
          : `the visitor is ${matched ? '' : 'not '}one of the listed users`,
    };
  },
});
