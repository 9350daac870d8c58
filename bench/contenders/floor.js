import { require as requireSource } from 'tsx/cjs/api';
import { GROUP, MIN_AGE, PERCENTAGE, TARGET_COUNTRIES } from '../workload.js';

// The build does not export the hash.
const { murmur, murmurPrefix } = requireSource('../../src/rules/murmur.ts', import.meta.url);

const closures = {
  on: () => () => true,
  off: () => () => false,
  loggedIn: () => (visit) => visit.user !== undefined,
  group: () => (visit) => visit.user !== undefined && visit.user.groups.includes(GROUP),
  list({ ids }) {
    const listed = new Set(ids);
    return (visit) => visit.user !== undefined && listed.has(visit.user.id);
  },
  rollout({ name }) {
    const seed = murmurPrefix(`${name}:`, 0);
    return (visit) => (murmur(seed, visit.user?.id ?? visit.visitorId) >>> 0) % 100 < PERCENTAGE;
  },
  attributes:
    () =>
    ({ user }) =>
      user !== undefined && TARGET_COUNTRIES.includes(user.country) && user.age >= MIN_AGE,
};

export const closureFor = (flag) => closures[flag.kind](flag);

/** What one would write by hand: no memory of answers, no checks, no events. */
export function floor(flags) {
  const tests = new Map(flags.map((flag) => [flag.name, closureFor(flag)]));
  return {
    name: 'hand-written closures',
    sameBuckets: true,
    count({ user, visitorId }, names) {
      const context = { user, visitorId };
      let on = 0;
      for (let index = 0; index < names.length; index++) if (tests.get(names[index])(context)) on++;
      return on;
    },
  };
}
