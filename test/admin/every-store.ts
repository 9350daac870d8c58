import { join } from 'node:path';
import { fileStore } from 'express-features';
import { tempFolder } from '../support/flags';
import { describeOnServer } from '../support/stores';

/** `tests` gets a function that gives an empty store: its address, and a way to connect to it. */
export function describeOnEveryStore(title, tests) {
  describe(`file: ${title}`, () =>
    tests(() => {
      const address = join(tempFolder(), 'store.json');
      return { address, connect: () => fileStore(address) };
    }));
  for (const kind of ['Redis', 'PostgreSQL']) {
    describeOnServer(kind, title, (server) =>
      tests(() => ({ address: server.url, connect: () => server.store() })),
    );
  }
}
