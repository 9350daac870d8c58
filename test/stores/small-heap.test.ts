// A process with a large heap writes overrides that each fit a small heap, but not all together.
import { join } from 'node:path';
import { fileStore } from 'express-features';
import { smallDashboard } from '../admin/small-heap';
import { tempFolder } from '../support/flags';
import { describeOnServer, seed } from '../support/stores';

/** Little text, and megabytes once it is compiled. */
const patterns = (name) => ({
  filter: 'any',
  of: Array.from({ length: 200 }, (_, index) => {
    return { filter: 'attribute', name: 'path', matches: `${name}-${index}[a-z]{200}` };
  }),
});
const changes = (count) =>
  Array.from({ length: count }, (_, index) => `f${index}`).map((name) => {
    return { kind: 'change', name, revision: 1, before: null, after: patterns(name) };
  });

it('a file that is too large to compile is refused at a start, with the flags off', async () => {
  const path = join(tempFolder(), 'store.json');
  await seed(fileStore(path), ...changes(40));
  const app = await smallDashboard(path);
  await app.get('/status').expect(200, /"source":"none".*"stale":true.*TOO_LARGE/);
});

describeOnServer('Redis', 'a store that is too large to compile', (server) => {
  it('is refused by a running process, which keeps what it had', async () => {
    await seed(server.store(), ...changes(1));
    const app = await smallDashboard(server.url);
    await app.get('/status').expect(200, /"stale":false,"lastProblem":null/);
    await seed(server.store(), ...changes(40));
    await app.get('/status').expect(200, /"source":"store".*"stale":true.*TOO_LARGE/);
  });

  it('is passed over as a backup', async () => {
    // A backup has the same layout as a file store.
    const backup = join(tempFolder(), 'backup.json');
    await seed(fileStore(backup), ...changes(40));
    const app = await smallDashboard(server.url, backup);
    await app.get('/status').expect(200, /BACKUP_FAILED.*more memory than is free/);
  });
});
