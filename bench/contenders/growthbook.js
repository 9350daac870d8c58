import { GrowthBookClient } from '@growthbook/growthbook';
import { GROUP, MIN_AGE, PERCENTAGE, TARGET_COUNTRIES } from '../workload.js';

const rules = {
  loggedIn: () => ({ condition: { loggedIn: true } }),
  group: () => ({ condition: { groups: { $in: [GROUP] } } }),
  list: ({ ids }) => ({ condition: { id: { $in: ids } } }),
  rollout: () => ({ coverage: PERCENTAGE / 100, hashAttribute: 'id' }),
  attributes: () => ({ condition: { country: { $in: TARGET_COUNTRIES }, age: { $gte: MIN_AGE } } }),
};

/** The client for servers, which is shared between users. */
export function growthbook(flags) {
  const entries = flags.map((flag) => [
    flag.name,
    rules[flag.kind]
      ? { defaultValue: false, rules: [{ ...rules[flag.kind](flag), force: true }] }
      : { defaultValue: flag.kind === 'on' },
  ]);
  const client = new GrowthBookClient().initSync({
    payload: { features: Object.fromEntries(entries) },
  });
  return {
    name: '@growthbook/growthbook',
    count({ user, visitorId }, names) {
      const attributes = {
        id: user?.id ?? visitorId,
        loggedIn: user !== undefined,
        groups: user?.groups,
        country: user?.country,
        age: user?.age,
      };
      const context = { attributes };
      let on = 0;
      for (let index = 0; index < names.length; index++)
        if (client.isOn(names[index], context)) on++;
      return on;
    },
  };
}
