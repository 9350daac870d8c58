import { execFileSync, spawnSync } from 'node:child_process';
import {
  appendFileSync,
  chmodSync,
  chownSync,
  cpSync,
  lstatSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileStore } from 'express-features';
import { replaceExclusively } from '../../src/stores/file/lock';
import { advance, advanceUntil } from '../support/clock';
import { codesOf, eventually, open, tempFolder } from '../support/flags';
import { becomes, FLAGS, openOn, scriptOf, seed, startWriter } from '../support/stores';
import { multiProcessContract, storeContract } from './contract';
import { expectFormat1, FORMAT_1 } from './formats';

/** Starting a process takes long, so the quick run leaves these out. */
const withProcesses = globalThis.IS_QUICK ? describe.skip : describe;

describe('the file store', () => {
  let path;
  beforeEach(() => (path = join(tempFolder(), 'data', 'store.json')));
  const store = () => fileStore(path);

  async function killLists() {
    const features = await openOn(store());
    await features.set('lists', 'disabled');
    return features;
  }

  storeContract(store);
  withProcesses('shared by several processes', () => {
    multiProcessContract(store, () => path);

    it('loses no acknowledged change, and leaves none half made, through kill -9', async () => {
      const acknowledged = [];
      for (let round = 0; round < 2; round++) {
        // What the last round left in the lock would hold this one up for a while.
        rmSync(`${path}.lock`, { recursive: true, force: true });
        const writers = await Promise.all(
          [0, 1, 2].map(() => startWriter(path, 'lists', Infinity)),
        );
        for (const { go } of writers) go();
        await eventually(() =>
          expect(writers.some((each) => each.acknowledged.length > 3)).toBe(true),
        );
        for (const [index, { child, exited }] of writers.entries()) {
          await sleep(round + index);
          child.kill('SIGKILL');
          await exited;
        }
        acknowledged.push(...writers.flatMap((each) => each.acknowledged));

        const features = await openOn(store());
        const history = await features.history({ limit: 100_000 });
        expect(history.map(({ id }) => id)).toEqual(expect.arrayContaining(acknowledged));
        expect(history.map(({ revision }) => revision)).toEqual(
          history.map((_, index) => history.length - index),
        );
        expect([features.evaluate().has('lists'), features.problems]).toEqual([
          history[0].after,
          [],
        ]);
        await features.close();
      }
    }, 120_000);
  });

  it('opens format 1', async () => {
    cpSync(FORMAT_1, dirname(path), { recursive: true });
    await expectFormat1(store());
  });

  it('is in force before ready()', async () => {
    await killLists();
    expect(
      open({ config: { features: FLAGS }, store: store() })
        .evaluate()
        .has('lists'),
    ).toBe(false);
  });

  it('passes over what a killed writer left in the history and the lock', async () => {
    const features = await killLists();
    appendFileSync(`${path}.history`, '\n{"previous":null,"entries":[{"id":"torn');
    writeFileSync(join(`${path}.lock`, 'dead'), '{"format":');
    advance(2000);
    await features.set('search', 'enabled');
    expect((await features.history()).map(({ name }) => name)).toEqual(['search', 'lists']);
  });

  it('does not let a paused writer overwrite what came after its lock was taken', async () => {
    const features = await killLists();
    const isReplaced = await replaceExclusively(path, async () => {
      const old = readFileSync(path, 'utf8');
      advance(2000);
      await features.set('search', 'enabled');
      return old;
    });
    expect([isReplaced, (await openOn(store())).evaluate().toJSON()]).toEqual([false, ['search']]);
  });

  it.each([
    ['cut short', (text) => text.slice(0, 90), 'STORE_DAMAGED'],
    ['emptied', () => '', 'STORE_DAMAGED'],
    ['altered', (text) => text.replace('disabled', 'enabled'), 'STORE_DAMAGED'],
    ['some other JSON', () => '{"name":"my-app"}', 'STORE_DAMAGED'],
    ['of a newer format', (text) => text.replace('"format":1', '"format":2'), 'STORE_TOO_NEW'],
  ])('is refused, and left alone, when %s', async (_how, damage, code) => {
    const running = await killLists();
    const damaged = damage(readFileSync(path, 'utf8'));
    writeFileSync(path, damaged);
    const started = await openOn(store());
    expect(started.status()).toMatchObject({ source: 'none', stale: true, lastProblem: { code } });
    expect(started.evaluate().has('lists')).toBe(false);
    for (const each of [started, running]) {
      await expect(each.set('search', 'enabled')).rejects.toMatchObject({
        code,
        message: expect.stringContaining(path),
      });
    }
    expect([running.evaluate().has('lists'), readFileSync(path, 'utf8')]).toEqual([false, damaged]);
  });

  it('is written back by a running process after it is deleted', async () => {
    const features = await killLists();
    rmSync(dirname(path), { recursive: true });
    await advanceUntil(() => expect(codesOf(features)).toEqual(['STORE_LOST_DATA']));
    await becomes(await openOn(store()), 'lists', false);
  });

  it('goes on without its history, and says when that is damaged', async () => {
    const features = await killLists();
    writeFileSync(`${path}.history`, readFileSync(`${path}.history`, 'utf8').replace('{', '['));
    await expect(features.history()).rejects.toThrow(/history .* is damaged.*delete it/);
    rmSync(`${path}.history`);
    await features.set('search', 'enabled');
    expect([features.evaluate().toJSON(), (await features.history()).length]).toEqual([
      ['search'],
      1,
    ]);
  });

  it('reads a history of many blocks', async () => {
    const features = await openOn(store());
    for (let index = 0; index < 70; index++)
      await features.set('lists', true, { comment: 'é'.repeat(9000) });
    expect(await features.history({ limit: 100 })).toHaveLength(70);
  });

  (process.getuid?.() === 0 ? it : it.skip)(
    "leaves what root writes to the folder's owner",
    async () => {
      path = join(tempFolder(), 'store.json');
      chownSync(dirname(path), 1234, 1234);
      await (await killLists()).set('search', 'enabled');
      expect(['', '.history', '.lock'].map((suffix) => lstatSync(path + suffix).uid)).toEqual([
        1234, 1234, 1234,
      ]);
    },
  );

  it('keeps the permissions of its file', async () => {
    const features = await killLists();
    chmodSync(path, 0o640);
    await features.set('search', 'enabled');
    expect(statSync(path).mode & 0o777).toBe(0o640);
  });

  it('lets a kill win when the clock has been put back since the last change', async () => {
    const [writer, reader] = [await openOn(store()), await openOn(store())];
    await writer.set('search', 'enabled');
    await becomes(reader, 'search', true);
    const now = Date.now;
    jest.spyOn(Date, 'now').mockImplementation(() => now() - 1000);
    await writer.set('search', 'disabled');
    await becomes(reader, 'search', false);
  });

  it('lets a change made after it was deleted win over one from a clock that ran fast', async () => {
    const old = await openOn(store());
    const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 60_000);
    await old.set('lists', 'enabled').finally(() => clock.mockRestore());
    await old.set('search', 'enabled');
    rmSync(dirname(path), { recursive: true });
    await killLists();
    await old.sync();
    expect((await openOn(store())).evaluate().toJSON()).toEqual(['search']);
  });

  it('writes back after losing the race to refill it', async () => {
    const old = await openOn(store());
    await old.set('search', 'enabled');
    const connection = await old.store.lookUp(async (each) => each);
    await old.sync();
    const emptied = Date.now() + 5;
    // The other process began its write before this one found the store empty.
    jest.spyOn(connection, 'append').mockImplementationOnce(async () => {
      const identity = { kind: 'store', name: 'new', born: emptied, replaces: [] };
      await seed(store(), identity, { kind: 'change', name: 'lists', after: 'disabled' });
      return false;
    });
    rmSync(dirname(path), { recursive: true });
    advance(30);
    await old.sync();
    expect((await openOn(store())).evaluate().toJSON()).toEqual(['search']);
  });

  const canMount = spawnSync('unshare', ['-rm', 'true']).status === 0;
  (canMount ? withProcesses : describe.skip)('in a container', () => {
    /** Sets a flag where `source` is mounted, and returns the problems and the error. */
    function setWithMounted(source, mountOptions) {
      const script = `mount --bind "$1" "$1" && mount -o remount,bind,$2 "$1" && shift 2 && exec "$@"`;
      const command = [process.execPath, scriptOf('set-once'), path];
      const args = ['-rm', 'sh', '-c', script, 'sh', source, mountOptions, ...command];
      return JSON.parse(execFileSync('unshare', args, { encoding: 'utf8' }));
    }

    it('says that a change was not stored on a read-only disk', async () => {
      await killLists();
      expect(setWithMounted(dirname(path), 'ro').error).toMatch(/read-only.*was not stored\.$/);
    });

    it('reports a file that is mounted on its own', async () => {
      await killLists();
      const { problems, error } = setWithMounted(path, 'rw');
      expect(problems[0]).toMatch(/mounted on its own.*Mount its folder/);
      expect(error).toMatch(/was not stored\.$/);
    });
  });

  it('writes through a link, and keeps it', async () => {
    const link = join(tempFolder(), 'link.json');
    symlinkSync(path, link);
    await (await openOn(fileStore(link))).set('lists', 'disabled');
    expect([lstatSync(link).isSymbolicLink(), (await openOn(store())).evaluate().toJSON()]).toEqual(
      [true, []],
    );
  });
});
