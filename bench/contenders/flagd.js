import { FlagdCore } from '@openfeature/flagd-core';
import { GROUP, MIN_AGE, PERCENTAGE, TARGET_COUNTRIES } from '../workload.js';

const when = (condition) => ({ if: [condition, 'on', 'off'] });

const targeting = {
  loggedIn: () => when({ var: 'loggedIn' }),
  group: () => when({ in: [GROUP, { var: 'groups' }] }),
  list: ({ ids }) => when({ in: [{ var: 'targetingKey' }, ids] }),
  rollout: () => ({
    fractional: [
      ['on', PERCENTAGE],
      ['off', 100 - PERCENTAGE],
    ],
  }),
  attributes: () =>
    when({
      and: [{ in: [{ var: 'country' }, TARGET_COUNTRIES] }, { '>=': [{ var: 'age' }, MIN_AGE] }],
    }),
};

const NO_GROUPS = [];

export function flagd(flags) {
  const core = new FlagdCore();
  const entries = flags.map((flag) => [
    flag.name,
    {
      state: 'ENABLED',
      variants: { on: true, off: false },
      defaultVariant: flag.kind === 'on' ? 'on' : 'off',
      targeting: targeting[flag.kind]?.(flag),
    },
  ]);
  core.setConfigurations(JSON.stringify({ flags: Object.fromEntries(entries) }));
  return {
    name: '@openfeature/flagd-core',
    count({ user, visitorId }, names) {
      const context = {
        targetingKey: user?.id ?? visitorId,
        loggedIn: user !== undefined,
        groups: user?.groups ?? NO_GROUPS,
        country: user?.country,
        age: user?.age,
      };
      let on = 0;
      for (let index = 0; index < names.length; index++) {
        if (core.resolveBooleanEvaluation(names[index], false, context).value) on++;
      }
      return on;
    },
  };
}
