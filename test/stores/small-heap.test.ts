// A process with a large heap writes overrides that each fit a small heap, but not all together.
import { join } from 'node:path';
import { fileStore } from 'express-features';
import { tempFolder } from '../support/flags';
import { spawnWorker } from '../support/fleet/workers';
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

function smallWorker(settings) {
  const flags = Object.fromEntries(changes(40).map(({ name }) => [name, 'enabled']));
  return spawnWorker({ flags, ...settings }, ['--max-old-space-size=96']);
}

async function statusOf(worker) {
  await worker.sync();
  return worker.status();
}

const refused = { stale: true, lastProblem: { code: 'TOO_LARGE' } };

it('a file that is too large to compile is refused at a start, with the flags off', async () => {
  const path = join(tempFolder(), 'store.json');
  await seed(fileStore(path), ...changes(40));
  const worker = smallWorker({ path });
  expect(await statusOf(worker)).toMatchObject({ source: 'none', ...refused });
  expect(await worker.flagsOn()).toEqual([]);
});

describeOnServer('Redis', 'a store that is too large to compile', (server) => {
  it('is refused by a running process, which keeps what it had', async () => {
    await seed(server.store(), ...changes(1));
    const worker = smallWorker({ url: server.url });
    expect(await statusOf(worker)).toMatchObject({ stale: false, lastProblem: null });
    await seed(server.store(), ...changes(40));
    expect(await statusOf(worker)).toMatchObject({ source: 'store', ...refused });
    expect(await worker.flagsOn()).toHaveLength(39);
  });

  it('is passed over as a backup', async () => {
    // A backup has the same layout as a file store.
    const backup = join(tempFolder(), 'backup.json');
    await seed(fileStore(backup), ...changes(40));
    expect((await statusOf(smallWorker({ url: server.url, backup }))).lastProblem).toMatchObject({
      code: 'BACKUP_FAILED',
      message: expect.stringContaining('more memory than is free'),
    });
  });
});
