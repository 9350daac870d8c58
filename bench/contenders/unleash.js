import { EventEmitter } from 'node:events';
import { Unleash } from 'unleash-client';
import { GROUP, MIN_AGE, PERCENTAGE, TARGET_COUNTRIES } from '../workload.js';

const when = (...constraints) => ({ name: 'default', parameters: {}, constraints });

const strategies = {
  loggedIn: () => when({ contextName: 'loggedIn', operator: 'IN', values: ['true'] }),
  group: () => when({ contextName: 'groups', operator: 'STR_CONTAINS', values: [GROUP] }),
  // Not userWithId, which splits its list on every read.
  list: ({ ids }) => when({ contextName: 'userId', operator: 'IN', values: ids }),
  rollout: ({ name }) => ({
    name: 'flexibleRollout',
    parameters: { rollout: PERCENTAGE, stickiness: 'default', groupId: name },
  }),
  attributes: () =>
    when(
      { contextName: 'country', operator: 'IN', values: TARGET_COUNTRIES },
      { contextName: 'age', operator: 'NUM_GTE', value: MIN_AGE },
    ),
};

/** Fed from memory, with metrics off, so its URL is never called. */
export function unleash(flags) {
  const toggles = new Map(
    flags.map((flag) => [
      flag.name,
      {
        name: flag.name,
        enabled: flag.kind !== 'off',
        strategies: strategies[flag.kind] ? [strategies[flag.kind](flag)] : [],
      },
    ]),
  );
  const repository = Object.assign(new EventEmitter(), {
    getToggle: (name) => toggles.get(name),
    start: async () => {},
    stop() {},
  });
  const client = new Unleash({
    appName: 'bench',
    url: 'http://unleash.invalid/',
    repository,
    disableMetrics: true,
    skipInstanceCountWarning: true,
  });
  repository.emit('ready');
  return {
    name: 'unleash-client',
    sameBuckets: true,
    count({ user, visitorId }, names) {
      const context = {
        userId: user?.id,
        sessionId: visitorId,
        properties: user && {
          loggedIn: 'true',
          groups: user.groups,
          country: user.country,
          age: user.age,
        },
      };
      let on = 0;
      for (let index = 0; index < names.length; index++)
        if (client.isEnabled(names[index], context)) on++;
      return on;
    },
  };
}
