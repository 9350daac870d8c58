import { defineFilter } from '../filter';
import { listOf, name } from '../params';

export const users = defineFilter<{ users: string[] }>({
  name: 'users',
  params: { users: listOf(name) },
  required: ['users'],
  personal: true,
  compile({ users: ids }) {
    const listed = new Set<string | undefined>(ids);
    return {
      test: (run) => listed.has(run.subject.userId),
      reason: (holds, run) =>
        run.subject.userId === undefined
          ? 'the visitor has no user id to look for in the list of users'
          : `the visitor is ${holds ? '' : 'not '}one of the listed users`,
    };
  },
});
