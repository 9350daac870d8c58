import { defineFilter } from '../filter';
import { listOf, name } from '../params';

export const users = defineFilter<{ users: string[] }>({
  name: 'users',
  params: { users: listOf(name) },
  required: ['users'],
  personal: true,
  compile({ users: ids }) {
    const listed = new Set(ids);
    return {
      test: ({ visitor: { certainUserId: id } }) => id !== undefined && listed.has(id),
      reason: (matched, evaluation) =>
        evaluation.visitor.userId === undefined
          ? 'the visitor has no user id to look for in the list of users'
          : `the visitor is ${matched ? '' : 'not '}one of the listed users`,
    };
  },
});
