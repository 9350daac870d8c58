import { createRequire } from 'node:module';
import { closureFor } from './floor.js';

const require = createRequire(import.meta.url);

/** fflip has no rules of its own, so its one criterion runs the floor's closures. */
export function fflip(flags) {
  // It is a singleton, and each size of workload needs its own.
  delete require.cache[require.resolve('fflip')];
  const library = require('fflip');
  library.config({
    criteria: [{ id: 'holds', check: (context, test) => test(context) }],
    features: flags.map((flag) =>
      flag.kind === 'on' || flag.kind === 'off'
        ? { id: flag.name, enabled: flag.kind === 'on' }
        : { id: flag.name, criteria: [{ holds: closureFor(flag) }] },
    ),
  });
  return {
    name: 'fflip',
    sameBuckets: true,
    count({ user, visitorId }, names) {
      const context = { user, visitorId };
      let on = 0;
      for (let index = 0; index < names.length; index++) {
        if (library.isFeatureEnabledForUser(names[index], context)) on++;
      }
      return on;
    },
  };
}
