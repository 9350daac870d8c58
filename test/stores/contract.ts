import { ConflictError } from 'express-features';
import { driverOf } from '../../src/stores/store';
import { afterTest } from '../support/cleanup';
import { becomes, FLAGS, openOn, startWriter } from '../support/stores';

/** What every store must do. Within one test, each `store()` reaches the same data. */
export function storeContract(store) {
  it('starts empty, and says that it is in sync', async () => {
    const features = await openOn(store());
    expect(await features.history()).toEqual([]);
    expect(features.status()).toEqual({
      source: 'store',
      lastSync: expect.any(String),
      stale: false,
      lastProblem: null,
    });
  });

  it('shows a write here at once, to a running peer soon, and to a later start', async () => {
    const [writer, peer] = [await openOn(store()), await openOn(store())];
    const change = await writer.set('lists', 'disabled', { author: 'ann', comment: 'Slow' });
    expect(writer.evaluate().explain('lists')).toMatchObject({
      enabled: false,
      source: 'override',
    });
    expect(change).toEqual({
      id: expect.any(String),
      name: 'lists',
      revision: 1,
      before: null,
      after: 'disabled',
      author: 'ann',
      comment: 'Slow',
      created: expect.stringMatching(/^\d{4}-.*Z$/),
    });
    await becomes(peer, 'lists', false);
    await writer.close();
    const later = await openOn(store());
    expect([later.evaluate().has('lists'), await later.history()]).toEqual([false, [change]]);
    expect([...writer.problems, ...peer.problems, ...later.problems]).toEqual([]);
  });

  it('resets and reverts, counting each as a revision', async () => {
    const features = await openOn(store());
    const first = await features.set('search', 'enabled');
    const second = await features.reset('search');
    expect(features.evaluate().explain('search')).toMatchObject({ enabled: false, source: 'file' });
    expect(await features.revert(second.id)).toMatchObject({
      revision: 3,
      before: null,
      after: 'enabled',
    });
    expect(await features.revert(first.id)).toMatchObject({
      revision: 4,
      before: 'enabled',
      after: null,
    });
    await expect(features.revert('nothing')).rejects.toMatchObject({ code: 'UNKNOWN_CHANGE' });
  });

  it('lists the history newest first, by flag, author and page', async () => {
    const features = await openOn(store(), { a: 'on', ab: 'on' });
    for (let index = 0; index < 24; index++) {
      await features.set(index % 2 ? 'ab' : 'a', true, {
        author: index % 3 ? 'bo' : 'b',
        comment: `${index}`,
      });
    }
    const comments = async (options) =>
      (await features.history(options)).map(({ comment }) => Number(comment));
    expect(await comments()).toHaveLength(20);
    expect(await comments({ limit: 3, offset: 1 })).toEqual([22, 21, 20]);
    expect(await comments({ name: 'a', limit: 2 })).toEqual([22, 20]);
    expect(await comments({ author: 'b', offset: 5 })).toEqual([6, 3, 0]);
    expect(await comments({ name: 'ab', author: 'b' })).toEqual([21, 15, 9, 3]);
    expect(await comments({ name: 'other' })).toEqual([]);
  });

  it('keeps any text as it was', async () => {
    const [name, author] = ['__proto__', `O'Brien"); DROP TABLE {x}, \\ 用户`];
    const comment = 'line\nbreak \0 \ud800 🙂 $1 %s';
    const flags = JSON.parse('{ "__proto__": "off", "新:v2.0": "off" }');
    const features = await openOn(store(), flags);
    await features.set(
      name,
      { filter: 'users', users: ['007', 12345678901234567890n] },
      { author, comment },
    );
    await features.set('新:v2.0', 'on', { author: 'NULL' });
    const later = await openOn(store(), flags);
    expect(later.evaluate({ user: { id: '12345678901234567890' } }).toJSON()).toEqual([
      name,
      '新:v2.0',
    ]);
    expect(await later.history({ name, author })).toMatchObject([{ name, author, comment }]);
    expect(await later.history({ author: 'NULL' })).toHaveLength(1);
  });

  it('lets one of two saves from the same revision through, and tells the other', async () => {
    const editors = [await openOn(store()), await openOn(store())];
    const results = await Promise.allSettled(
      editors.map((each) => each.set('beta', 'loggedin', { revision: 0, author: 'ann' })),
    );
    const refusals = results.filter(({ reason }) => reason).map(({ reason }) => reason);
    expect(refusals).toEqual([expect.any(ConflictError)]);
    expect(refusals[0]).toMatchObject({
      code: 'CONFLICT',
      revision: 1,
      message: expect.stringContaining('ann'),
    });
    expect(await editors[0].history()).toHaveLength(1);
  });

  it('lets only one half of a cycle through, when both are saved at once', async () => {
    const [one, two] = [await openOn(store()), await openOn(store())];
    const results = await Promise.allSettled([
      one.set('lists', { filter: 'feature', feature: 'search' }),
      two.set('search', { filter: 'feature', feature: 'lists' }),
    ]);
    expect(results.map(({ reason }) => reason?.code).sort()).toEqual(['CONFIG_INVALID', undefined]);
  });

  it('loses nothing when many write at once', async () => {
    const writers = await Promise.all(Array.from({ length: 4 }, () => openOn(store())));
    const names = Object.keys(FLAGS);
    const writes = writers.flatMap((each) =>
      Array.from({ length: 9 }, (_, index) => each.set(names[index % 3], true)),
    );
    const ids = (await Promise.all(writes)).map(({ id }) => id);
    const history = await writers[0].history({ limit: 100 });
    expect(history.map(({ id }) => id).sort()).toEqual(ids.sort());
    const revisions = history.filter(({ name }) => name === 'beta').map(({ revision }) => revision);
    expect(revisions).toEqual([12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1]);
  });

  it('writes entries of several kinds together or not at all, and flags ignore the other kinds', async () => {
    const connection = driverOf(store()).connect();
    afterTest(() => connection.close?.());
    const entry = (id, kind, name, more) => ({ id, kind, name, author: null, decided: 1, ...more });
    const batch = [
      entry('1', 'proposal', 'lists', { after: 'disabled' }),
      entry('2', 'change', 'search', { revision: 1, before: null, after: 'enabled' }),
      entry('3', 'proposal', 'lists', { after: 'admin' }),
    ];
    const { head } = await connection.read(undefined);
    expect(await connection.append('stale', batch)).toBe(false);
    expect((await connection.read(undefined)).entries).toEqual([]);
    expect(await connection.append(head, batch)).toBe(true);

    expect(await connection.read('3')).toEqual({ head: '3', entries: [], isWhole: false });
    expect(new Set((await connection.read('unknown')).entries.map(({ id }) => id))).toEqual(
      new Set(['2', '3']),
    );
    expect(await connection.list({ kind: 'proposal', limit: 5, offset: 0 })).toEqual([
      batch[2],
      batch[0],
    ]);
    const features = await openOn(store());
    expect([features.evaluate().toJSON(), (await features.history()).length]).toEqual([
      ['lists', 'search'],
      1,
    ]);
  });

  it('reads a long history in batches, and past changes that are made meanwhile', async () => {
    const features = await openOn(store());
    const long = `it's ${'x\\'.repeat(300_000)}`;
    for (const n of [1, 2, 3, 4]) {
      await features.set('lists', { filter: 'users', users: [n, long] });
      await features.set('search', 'enabled');
    }
    const revisions = [];
    for await (const { revision, after } of features.changes.entries({
      name: 'lists',
      offset: 1,
    })) {
      revisions.push(after.users[1] === long && revision);
      await features.set('lists', 'disabled');
    }
    expect(revisions).toEqual([3, 2, 1]);
    expect((await features.history({ limit: 10 })).map(({ revision }) => revision)).toEqual([
      7, 6, 5, 4, 4, 3, 3, 2, 2, 1,
    ]);
  });

  it('has a change in force once sync() resolves', async () => {
    const [writer, peer] = [await openOn(store()), await openOn(store())];
    for (const isOn of [false, true, false]) {
      await writer.set('lists', isOn);
      await peer.sync();
      expect(peer.evaluate().has('lists')).toBe(isOn);
    }
  });

  it('tells a subscriber of a change', async () => {
    const connection = driverOf(store()).connect();
    const writer = await openOn(store());
    let pushed;
    const nextPush = () => new Promise((resolve) => (pushed = resolve));
    const subscribed = nextPush();
    afterTest(connection.subscribe({ push: () => pushed(), end: () => {} }));
    await subscribed;
    const told = nextPush();
    const { id } = await writer.set('lists', 'disabled');
    await told;
    expect((await connection.read('')).head).toBe(id);
    await connection.close?.();
  });
}

/** For the stores that processes can share. `target()` is the URL or path. */
export function multiProcessContract(store, target) {
  it('serves four processes that start on nothing at the same moment', async () => {
    const writers = await Promise.all(
      Array.from({ length: 4 }, () => startWriter(target(), 'lists', 5)),
    );
    for (const { go } of writers) go();
    expect((await Promise.all(writers.map(({ exited }) => exited))).map(([code]) => code)).toEqual(
      Array(4).fill(0),
    );
    const history = await (await openOn(store())).history({ limit: 100 });
    expect(history.map(({ revision }) => revision)).toEqual(
      Array.from({ length: 20 }, (_, index) => 20 - index),
    );
    expect(history.map(({ id }) => id).sort()).toEqual(
      writers.flatMap(({ acknowledged }) => acknowledged).sort(),
    );
  }, 120_000);
}
