import { defineFilter } from '../filter';
import { listOf, name } from '../params';

export const users = defineFilter<{ users: string[] }>({
  name: 'users',
  params: { users: listOf(name) },
  required: ['users'],
  personal: true,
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
