import LaunchDarkly from '@launchdarkly/node-server-sdk';
import { TestData } from '@launchdarkly/node-server-sdk/integrations';
import { GROUP, MIN_AGE, PERCENTAGE, TARGET_COUNTRIES } from '../workload.js';

const [ON, OFF] = [0, 1];
const clause = (attribute, op, values) => ({ attribute, op, values });
const when = (...clauses) => ({ rules: [{ id: 'rule', clauses, variation: ON }] });

const targeting = {
  on: () => ({ fallthrough: { variation: ON } }),
  off: () => ({ on: false }),
  loggedIn: () => when(clause('anonymous', 'in', [false])),
  group: () => when(clause('groups', 'in', [GROUP])),
  list: ({ ids }) => ({ targets: [{ values: ids, variation: ON }] }),
  rollout: () => ({
    fallthrough: {
      rollout: {
        variations: [
          { variation: ON, weight: PERCENTAGE * 1000 },
          { variation: OFF, weight: (100 - PERCENTAGE) * 1000 },
        ],
      },
    },
  }),
  attributes: () =>
    when(clause('country', 'in', TARGET_COUNTRIES), clause('age', 'greaterThanOrEqual', [MIN_AGE])),
};

/** Fed from memory, with events off. Its reads are asynchronous. */
export async function launchdarkly(flags) {
  const data = new TestData();
  for (const flag of flags) {
    await data.usePreconfiguredFlag({
      key: flag.name,
      salt: flag.name,
      on: true,
      variations: [true, false],
      offVariation: OFF,
      fallthrough: { variation: OFF },
      ...targeting[flag.kind](flag),
    });
  }
  const client = LaunchDarkly.init('offline', {
    updateProcessor: data.getFactory(),
    sendEvents: false,
    diagnosticOptOut: true,
    logger: LaunchDarkly.basicLogger({ level: 'none' }),
  });
  await client.waitForInitialization({ timeout: 60 });
  return {
    name: '@launchdarkly/node-server-sdk',
    isAsync: true,
    async count({ user, visitorId }, names) {
      const context = {
        kind: 'user',
        key: user?.id ?? visitorId,
        anonymous: user === undefined,
        groups: user?.groups,
        country: user?.country,
        age: user?.age,
      };
      let on = 0;
      if (names.length === flags.length && names.length > 10) {
        const values = (await client.allFlagsState(context)).allValues();
        for (let index = 0; index < names.length; index++) if (values[names[index]]) on++;
        return on;
      }
      for (let index = 0; index < names.length; index++) {
        if (await client.variation(names[index], context, false)) on++;
      }
      return on;
    },
  };
}
