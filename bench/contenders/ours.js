import { createFeatures } from '../../dist/index.js';
import { GROUP, MIN_AGE, PERCENTAGE, TARGET_COUNTRIES } from '../workload.js';

const rules = {
  on: () => 'enabled',
  off: () => 'disabled',
  loggedIn: () => 'loggedin',
  group: () => ({ filter: 'usergroup', usergroup: GROUP }),
  list: ({ ids }) => ({ filter: 'users', users: ids }),
  rollout: () => ({ filter: 'percentage', percentage: PERCENTAGE }),
  attributes: () => ({
    filter: 'all',
    of: [
      { filter: 'attribute', name: 'country', in: [...TARGET_COUNTRIES] },
      { filter: 'attribute', name: 'age', gte: MIN_AGE },
    ],
  }),
};

export const configFor = (flags) => ({
  features: Object.fromEntries(flags.map((flag) => [flag.name, rules[flag.kind](flag)])),
});

export function ours(flags) {
  const features = createFeatures({ config: configFor(flags) });
  return {
    name: 'express-features',
    sameBuckets: true,
    count({ user, visitorId }, names) {
      const set = features.evaluate({ user, visitorId });
      let on = 0;
      for (let index = 0; index < names.length; index++) if (set.has(names[index])) on++;
      return on;
    },
  };
}
