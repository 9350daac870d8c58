import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { featureMonitor } from 'express-features/monitor';
import request from 'supertest';
import { appWith, listen, sendFlags } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { advance, advanceUntil, outwait } from '../support/clock';
import { codesOf, eventually, open, tempFolder } from '../support/flags';
import { startProxy } from '../support/proxy';
import { freePort, PASSWORD } from '../support/servers';
import { becomes, becomesAtCheck, FLAGS, openOn } from '../support/stores';
import { expectFormat1Answers, FORMAT_1 } from './formats';

const newBackup = () => join(tempFolder(), 'data', 'backup.json');
const unavailable = { code: 'STORE_UNAVAILABLE' };

/** Requests a page until the test ends. `check` says that all were served, with `lists` still off. */
async function keepRequesting(features) {
  const url = await listen(appWith(features).get('/', sendFlags));
  const answers = [];
  let isRunning = true;
  const loop = (async () => {
    while (isRunning && answers.length < 20_000) {
      const { status, body } = await request(url).get('/');
      answers.push(`${status} ${body.includes?.('lists')}`);
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
  })();
  afterTest(() => ((isRunning = false), loop));
  return async function check() {
    const { length } = answers;
    await eventually(() => expect(answers.length).toBeGreaterThan(length + 3));
    expect(new Set(answers)).toEqual(new Set(['200 false']));
  };
}

/** After the server is killed and started, it still hears of changes and can still make them. */
export async function expectToOutliveRestart(server, features) {
  await server.kill();
  await server.start();
  await (await openOn(server.store())).set('lists', 'disabled');
  await becomesAtCheck(features, 'lists', false);
  await features.set('search', 'enabled');
}

/** What must hold for a store on a server, whatever happens to the server. */
export function faultTests(server) {
  async function withListsKilled(options) {
    const features = await openOn(server.store(options));
    await features.set('lists', 'disabled');
    return features;
  }
  const nowhere = async (options) =>
    server.store({ url: server.urlAt(await freePort()), ...options });

  it('serves through a kill and a restart, and loses no acknowledged change', async () => {
    const features = await withListsKilled();
    const check = await keepRequesting(features);
    const acknowledged = [];
    const writing = (async () => {
      for (;;) acknowledged.push((await features.set('search', acknowledged.length % 2 === 0)).id);
    })().catch((error) => error);
    await eventually(() => expect(acknowledged.length).toBeGreaterThan(10));

    await server.kill();
    expect(await writing).toMatchObject(unavailable);
    await expect(features.history()).rejects.toMatchObject(unavailable);
    expect(features.status()).toMatchObject({
      source: 'store',
      stale: true,
      lastProblem: unavailable,
    });
    await check();

    await server.start();
    const peer = await openOn(server.store());
    expect((await peer.history({ limit: 10_000 })).map(({ id }) => id)).toEqual(
      expect.arrayContaining(acknowledged),
    );
    await peer.set('beta', 'enabled');
    await becomesAtCheck(features, 'beta', true);
    await eventually(() => expect(features.status().stale).toBe(false));
    expect(codesOf(features)).toEqual(['STORE_UNAVAILABLE']);
    await check();
  });

  it('keeps a killed flag off when the server is emptied, and writes it back', async () => {
    const [features, peer] = [await withListsKilled(), await openOn(server.store())];
    const check = await keepRequesting(peer);
    await server.empty();
    await features.set('search', 'enabled');
    // Whichever looks first finds the loss, and may have mended it before the other looks.
    const reported = new Set([...codesOf(features), ...codesOf(peer)]);
    expect(reported).toEqual(new Set(['STORE_LOST_DATA']));
    expect((await openOn(server.store())).evaluate().toJSON()).toEqual(['search']);
    await becomes(peer, 'search', true);
    await check();
  });

  it('writes it back unasked, and keeps what a newer process wrote on the empty server', async () => {
    const backup = newBackup();
    const old = await withListsKilled({ backup });
    await old.set('search', 'enabled');
    await old.close();
    await server.empty();
    const fresh = await openOn(server.store());
    await fresh.set('search', 'admin');

    const restarted = await openOn(server.store({ backup }));
    expect([restarted.evaluate().toJSON(), codesOf(restarted)]).toEqual([[], ['STORE_LOST_DATA']]);
    await becomes(fresh, 'lists', false);
    expect(fresh.evaluate({ user: { isAdmin: true } }).has('search')).toBe(true);
  });

  it('serves while the server stalls, fails writes together, and recovers', async () => {
    const proxy = await startProxy(server.port);
    const features = await withListsKilled({ url: server.urlAt(proxy.port) });
    const check = await keepRequesting(features);
    proxy.stallAll();
    const writes = await outwait(
      Promise.allSettled(Array.from({ length: 50 }, () => features.set('search', 'enabled'))),
    );
    expect(new Set(writes.map(({ reason }) => reason?.code))).toEqual(new Set([unavailable.code]));
    await check();

    await (await openOn(server.store())).set('beta', 'enabled');
    proxy.recover();
    // A check may be waiting on a connection that has stalled for good.
    await outwait(features.sync());
    await becomesAtCheck(features, 'beta', true);
    expect(await features.set('search', 'enabled')).toMatchObject({ revision: 1 });
  });

  it('does not call a write lost when only its answer may be', async () => {
    const proxy = await startProxy(server.port);
    const features = await withListsKilled({ url: server.urlAt(proxy.port) });
    proxy.stallOnceSent('Unanswered');
    const writing = features.set('search', 'enabled', { comment: 'Unanswered' }).catch(String);
    await eventually(() => expect(proxy.hasStalled()).toBe(true));
    expect(await outwait(writing)).toContain('may or may not have been stored');
    proxy.mend();
  });

  it('catches up when its subscription stalls, and subscribes again', async () => {
    const proxy = await startProxy(server.port);
    const features = await openOn(server.store({ url: server.urlAt(proxy.port) }));
    const writer = await openOn(server.store());
    await writer.set('search', 'enabled');
    await becomes(features, 'search', true);
    proxy.stallPresentSubscriptions();
    await writer.set('lists', 'disabled');
    advance(2500);
    await becomes(features, 'lists', false);
    await advanceUntil(() => expect(proxy.liveSubscriptions()).toBe(1), 20);
    expect(features.problems).toEqual([]);
    await features.close();
    await eventually(() => expect(proxy.connections()).toBe(0));
  });

  it('starts from the backup while the server is down, then catches up', async () => {
    const backup = newBackup();
    await (await withListsKilled({ backup })).close();
    await (await openOn(server.store())).set('search', 'enabled');
    await server.kill();
    const [saved, unsaved] = [await openOn(server.store({ backup })), await openOn(server.store())];
    const before = [saved, unsaved].map((each) => [
      each.status().source,
      each.status().stale,
      each.evaluate().toJSON(),
    ]);
    await server.start();
    expect(before).toEqual([
      ['backup', true, []],
      ['none', true, []],
    ]);
    for (const each of [saved, unsaved]) await becomesAtCheck(each, 'search', true);
    expect([saved.status().source, unsaved.evaluate().has('lists')]).toEqual(['store', false]);
  });

  it('keeps a relative backup where it was when the store was made', async () => {
    const [folder, home] = [tempFolder(), process.cwd()];
    afterTest(() => process.chdir(home));
    process.chdir(folder);
    const store = server.store({ backup: 'backup.json' });
    process.chdir(tempFolder());
    await (await openOn(store)).set('lists', 'disabled');
    expect(existsSync(join(folder, 'backup.json'))).toBe(true);
  });

  it('holds the first requests for the first load, but not for ever', async () => {
    await (await openOn(server.store())).set('search', 'enabled');
    const proxy = await startProxy(server.port);
    const firstAnswer = async () => {
      const features = open({
        config: { features: FLAGS },
        store: server.store({ url: server.urlAt(proxy.port) }),
      });
      return (await request(appWith(features).get('/', sendFlags)).get('/')).body;
    };
    expect(await firstAnswer()).toEqual(['lists', 'search']);
    proxy.stallAll();
    expect(await outwait(firstAnswer())).toEqual([]);
    proxy.mend();
  });

  it('does not count the time for which a serverless host freezes it in the middle of a call', async () => {
    const [features, writer] = [await openOn(server.store()), await openOn(server.store())];
    await writer.set('lists', 'disabled');
    const syncing = features.sync();
    await new Promise(setImmediate);
    advance(10_000);
    await syncing;
    expect([features.evaluate().has('lists'), features.problems]).toEqual([false, []]);
  });

  it('has a kill after sync(), though its connections were closed while it was frozen', async () => {
    const proxy = await startProxy(server.port);
    const features = await openOn(server.store({ url: server.urlAt(proxy.port) }));
    await eventually(() => expect(proxy.liveSubscriptions()).toBe(1));
    proxy.stallPresentSubscriptions();
    await withListsKilled();
    proxy.closeAll();
    await features.sync();
    expect([features.evaluate().has('lists'), features.problems]).toEqual([false, []]);
  });

  it('gets over a silent store in sync(), and learns of it from status()', async () => {
    const proxy = await startProxy(server.port);
    const features = await openOn(server.store({ url: server.urlAt(proxy.port) }));
    proxy.stallAll();
    await outwait(Promise.all([features.sync(), features.sync()]));
    expect(features.status()).toMatchObject({ stale: true, lastProblem: unavailable });
    proxy.mend();
    await advanceUntil(() => expect(features.status().stale).toBe(false));
  });

  it('opens a backup of format 1 from another address: its kills at once, and all for an empty store', async () => {
    const backup = newBackup();
    cpSync(join(FORMAT_1, 'backup.json'), backup);
    const offline = await openOn(await nowhere({ backup }));
    expect([offline.evaluate().has('lists'), offline.problems[1]]).toMatchObject([
      false,
      { code: 'NOT_READY' },
    ]);
    await openOn(server.store({ backup }));
    expectFormat1Answers(await openOn(server.store()));
    expect(readFileSync(`${backup}.other`)).toEqual(readFileSync(join(FORMAT_1, 'backup.json')));
  });

  it('reports a damaged backup, passes it over, and sets it aside for a new one', async () => {
    const backup = join(tempFolder({ 'backup.json': '{"format":1,"che' }), 'backup.json');
    const offline = await openOn(await nowhere({ backup }));
    expect([offline.status().source, codesOf(offline)]).toEqual([
      'none',
      ['BACKUP_FAILED', unavailable.code, 'NOT_READY'],
    ]);
    await withListsKilled({ backup });
    expect(readFileSync(`${backup}.damaged`, 'utf8')).toBe('{"format":1,"che');
    expect((await openOn(await nowhere({ backup }))).evaluate().toJSON()).toEqual([]);
  });

  it("leaves a newer release's backup alone, and still writes", async () => {
    const backup = join(tempFolder(), 'backup.json');
    writeFileSync(backup, '{"format":2}');
    const features = await withListsKilled({ backup });
    expect(features.problems).toMatchObject([
      { code: 'BACKUP_FAILED', message: expect.stringContaining('Upgrade') },
    ]);
    expect(readFileSync(backup, 'utf8')).toBe('{"format":2}');
  });

  it('keeps apps with different prefixes apart', async () => {
    await withListsKilled({ prefix: 'Shop_' });
    expect((await openOn(server.store())).evaluate().has('lists')).toBe(true);
    expect((await openOn(server.store({ prefix: 'Shop_' }))).evaluate().has('lists')).toBe(false);
  });

  it('never shows a password', async () => {
    const stores = [
      await nowhere(),
      server.store({ url: server.url.replace(PASSWORD, `${PASSWORD}%21`) }),
    ];
    const shown = [];
    for (const store of stores) {
      const features = await openOn(store);
      const error = await features.set('lists', 'disabled').catch((thrown) => thrown);
      expect(error).toMatchObject({
        ...unavailable,
        message: expect.stringContaining('127.0.0.1'),
      });
      const monitor = featureMonitor(features);
      expect(JSON.stringify({ features })).not.toContain(PASSWORD);
      shown.push(
        features,
        features.evaluate(),
        monitor,
        store,
        error,
        features.problems,
        features.status(),
      );
    }
    for (const url of [
      server.url.replace(PASSWORD, `1/${PASSWORD}`),
      `${server.url}:x`.replace(/^\w+/, 'http'),
    ]) {
      expect(() => server.store({ url })).toThrow(/"url"/);
      shown.push(await (async () => server.store({ url }))().catch((error) => error));
    }
    expect(inspect(shown, { depth: 20, showHidden: true })).not.toContain(PASSWORD);
  });

  it('insists on a choice of backup, and on one way to connect', () => {
    expect(() => server.store({ backup: undefined })).toThrow(/"backup" must be .* or false/);
    expect(() => server.store({ url: undefined })).toThrow(/either "url" or/);
  });
}
