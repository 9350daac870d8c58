// Upgrades and rolling deploys, with the real first release built from its commit.
import { join } from 'node:path';
import { eventually, tempFolder } from '../support/flags';
import { describeInHistory, firstRelease, thisRelease } from '../support/fleet/releases';
import { fileSite, postgresSite, redisSite } from '../support/fleet/sites';
import { spawnWorker } from '../support/fleet/workers';
import { describeOnServer } from '../support/stores';

jest.setTimeout(60_000);

const FLAGS = { lists: 'enabled', search: 'disabled', beta: 'disabled' };
const RELEASES = { 'the first release': firstRelease, 'this release': thisRelease };

const newBackup = () => join(tempFolder(), 'backup.json');
const codesOf = ({ problems }) => problems.map(({ code }) => code);
const comesToHave = (worker, flagsOn) =>
  eventually(async () => expect(await worker.flagsOn()).toEqual(flagsOn));
const identitiesAt = async (site) => (await site.entries()).filter(({ kind }) => kind === 'store');
const changesAt = async (site) => (await site.entries()).filter(({ kind }) => kind === 'change');

async function start(release, { address }, backup) {
  const worker = spawnWorker(release, { flags: FLAGS, ...address, backup });
  await worker.ready();
  return worker;
}

/** What a process with no memory and no backup finds. It is the first release, to add nothing. */
async function storedFlagsOn(site) {
  const worker = await start(firstRelease, site);
  return worker.flagsOn().finally(worker.kill);
}

/** Leaves only `search` on, after changes of every kind. Returns the history. */
async function useFirstRelease(site, backup) {
  const old = await start(firstRelease, site, backup);
  await old.set('lists', 'disabled', { author: 'ann', comment: 'Slow queries' });
  await old.set('search', 'enabled');
  await old.revert((await old.set('search', 'admin', { author: 'bob' })).id);
  await old.set('beta', { filter: 'percentage', percentage: 25 });
  await old.reset('beta');
  const history = await old.history();
  await old.close();
  return history;
}

function storeTests(newSite) {
  it("opens the first release's store whole, and gives it one identity", async () => {
    const [site, backup] = [newSite(), newBackup()];
    const history = await useFirstRelease(site, backup);
    expect([history.length, await identitiesAt(site)]).toEqual([6, []]);

    const workers = await Promise.all([start(thisRelease, site, backup), start(thisRelease, site)]);
    for (const worker of workers) {
      expect(await worker.flagsOn()).toEqual(['search']);
      expect(await worker.history()).toEqual(history);
    }
    expect(await workers[0].revert(history.at(-1).id)).toMatchObject({ revision: 2, after: null });
    expect(await identitiesAt(site)).toHaveLength(1);
    expect(workers.flatMap(codesOf)).toEqual([]);
  });

  it('shares a store with the first release, and each sees the changes of the other', async () => {
    const site = newSite();
    const old = await start(firstRelease, site, newBackup());
    const kill = await old.set('lists', 'disabled');
    const current = await start(thisRelease, site, newBackup());

    const launch = await current.set('search', 'enabled');
    await comesToHave(old, ['search']);
    const retreat = await old.revert(launch.id);
    await comesToHave(current, []);
    const revival = await current.revert(kill.id);
    await comesToHave(old, ['lists']);

    for (const worker of [old, current, await start(firstRelease, site)]) {
      expect(await worker.history()).toEqual([revival, retreat, launch, kill]);
      expect(worker.problems).toEqual([]);
    }
  });

  it.each([
    ['the first release', 'this release'],
    ['this release', 'the first release'],
  ])('has an emptied store written back by %s, and %s carries on', async (...names) => {
    const site = newSite();
    await useFirstRelease(site);
    const [early, late] = await Promise.all(
      names.map((name) => start(RELEASES[name], site, newBackup())),
    );
    await early.set('search', 'disabled');
    await comesToHave(late, []);

    for (const worker of [early, late]) worker.freeze();
    await site.empty();
    early.thaw();
    await early.set('beta', 'enabled');
    expect(await storedFlagsOn(site)).toEqual(['beta']);
    expect(codesOf(early)).toContain('STORE_LOST_DATA');

    late.thaw();
    await comesToHave(late, ['beta']);
    await late.set('search', 'enabled');
    await comesToHave(early, ['beta', 'search']);
    expect([early, late].flatMap(codesOf)).not.toContain('STORE_MISMATCH');
    expect(await late.history({ name: 'lists' })).toHaveLength(1);
    expect(await identitiesAt(site)).toHaveLength(1);
  });

  it('keeps a kill when a new process of the first release refills an emptied store', async () => {
    const site = newSite();
    const current = await start(thisRelease, site, newBackup());
    await current.set('lists', 'disabled');

    current.freeze();
    await site.empty();
    const old = await start(firstRelease, site);
    await old.set('search', 'enabled');
    current.thaw();

    for (const worker of [old, current]) await comesToHave(worker, ['search']);
    expect(codesOf(current)).not.toContain('STORE_MISMATCH');
  });

  it('writes a later kill back into a dump from before the upgrade', async () => {
    const site = newSite();
    await useFirstRelease(site);
    const restore = await site.dump();
    const current = await start(thisRelease, site, newBackup());
    const kill = await current.set('search', 'disabled');

    current.freeze();
    await restore();
    expect(await storedFlagsOn(site)).toEqual(['search']);
    current.thaw();

    await comesToHave(await start(firstRelease, site), []);
    expect(await current.flagsOn()).toEqual([]);
    expect(await current.history({ limit: 1 })).toEqual([{ ...kill, id: expect.any(String) }]);
    expect(codesOf(current)).toContain('STORE_LOST_DATA');
    expect(codesOf(current)).not.toContain('STORE_MISMATCH');
  });

  it('neither takes from nor writes to a staging store of the first release', async () => {
    const production = newSite();
    const staging = await production.another();
    const route = await production.movableAddress();
    const tester = await start(firstRelease, staging);
    await tester.set('beta', 'enabled');
    await useFirstRelease(route);
    const current = await start(thisRelease, route, newBackup());
    // Later than production's kill, so it would win if the two were merged.
    await tester.set('lists', 'enabled');
    const stagingBefore = await staging.entries();

    route.leadTo(staging);
    await eventually(() => expect(codesOf(current)).toContain('STORE_MISMATCH'));
    await expect(current.set('search', 'admin')).rejects.toMatchObject({ code: 'STORE_MISMATCH' });
    expect(await current.flagsOn()).toEqual(['search']);

    route.leadTo(production);
    await eventually(async () => expect((await current.status()).stale).toBe(false));
    await current.set('search', 'disabled');
    expect([await current.flagsOn(), await storedFlagsOn(production)]).toEqual([[], []]);
    expect(await staging.entries()).toEqual(stagingBefore);
  });
}

/** The file store has no backup. */
function backupTests(server, newSite) {
  async function duringOutage(action) {
    await server.kill();
    return action().finally(server.start);
  }

  it.each([
    ['this release', 'the first release'],
    ['the first release', 'this release'],
  ])('starts %s on a backup from %s during an outage, and catches up', async (...names) => {
    const [reader, writer] = names.map((name) => RELEASES[name]);
    const [site, backup] = [newSite(), newBackup()];
    const earlier = await start(writer, site, backup);
    await earlier.set('lists', 'disabled');
    await earlier.close();
    await (await start(writer, site)).set('search', 'enabled');

    const worker = await duringOutage(async () => {
      const started = await start(reader, site, backup);
      expect([(await started.status()).source, await started.flagsOn()]).toEqual(['backup', []]);
      return started;
    });
    await comesToHave(worker, ['search']);
    expect(codesOf(worker)).toEqual(['STORE_UNAVAILABLE']);
  });

  it("restores the first release's backup into an emptied store", async () => {
    const [site, backup] = [newSite(), newBackup()];
    await useFirstRelease(site, backup);
    await site.empty();

    const current = await start(thisRelease, site, backup);
    await eventually(async () => expect(await identitiesAt(site)).toHaveLength(1));
    expect([await current.flagsOn(), await storedFlagsOn(site)]).toEqual([['search'], ['search']]);
    expect(codesOf(current)).toEqual(['STORE_LOST_DATA']);
  });

  it("keeps the first release's backup out of a staging store that it starts on", async () => {
    const [production, backup] = [newSite(), newBackup()];
    const staging = await production.another();
    const route = await production.movableAddress();
    await (await start(firstRelease, staging)).set('beta', 'enabled');
    await useFirstRelease(route, backup);
    const stagingBefore = await staging.entries();

    route.leadTo(staging);
    const current = await start(thisRelease, route, backup);
    expect(await changesAt(staging)).toEqual(stagingBefore);
    expect([await current.flagsOn(), codesOf(current)]).toEqual([
      ['beta', 'lists'],
      ['BACKUP_FAILED'],
    ]);
  });
}

describeInHistory('Beside the first release', () => {
  describe('A file: the store', () => storeTests(fileSite));

  for (const [kind, siteOn] of Object.entries({ Redis: redisSite, PostgreSQL: postgresSite })) {
    describeOnServer(kind, 'the store', (server) => {
      storeTests(() => siteOn(server));
      backupTests(server, () => siteOn(server));
    });
  }
});
