import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { memoryStore } from 'express-features';
import { eventually, withFlags } from '../support/flags';
import { startProxy } from '../support/proxy';
import { describeOnServer, openOn, startScript } from '../support/stores';

/** Longer than any of the store's time limits. */
const FROZEN_MS = 3600;

async function startFunction(url) {
  const { child } = await startScript('serverless', [url]);
  const isFrozen = () => /\) T /.test(readFileSync(`/proc/${child.pid}/stat`, 'utf8'));
  return async function invoke(request) {
    child.send(request);
    child.kill('SIGCONT');
    const [answer] = await once(child, 'message');
    await eventually(() => expect(isFrozen()).toBe(true));
    return answer;
  };
}

it('sync() resolves with no store, and after close()', async () => {
  const closed = await openOn(memoryStore());
  await closed.close();
  expect([await withFlags({}).sync(), await closed.sync()]).toEqual([undefined, undefined]);
});

for (const kind of ['Redis', 'PostgreSQL']) {
  describeOnServer(kind, 'a process that is frozen between requests', (server) => {
    it('hears of a kill over a few short requests, and reports no outage', async () => {
      const proxy = await startProxy(server.port, { delay: 10 });
      const writer = await openOn(server.store());
      const invoke = await startFunction(server.urlAt(proxy.port));
      await invoke('short');
      await writer.set('lists', 'disabled');
      let answer = { isOn: true };
      for (let request = 0; request < 6 && answer.isOn; request++) {
        await sleep(FROZEN_MS);
        answer = await invoke('short');
      }
      expect(answer).toEqual({ isOn: false, problems: [] });
    });

    it('has a kill after sync(), though its connections were closed while it slept', async () => {
      const proxy = await startProxy(server.port, { delay: 10 });
      const writer = await openOn(server.store());
      const invoke = await startFunction(server.urlAt(proxy.port));
      for (const isOn of [false, true, false]) {
        await invoke('short');
        proxy.closeAll();
        await writer.set('lists', isOn);
        expect(await invoke('sync')).toEqual({ isOn, problems: [] });
      }
    });

    it('gets over a silent store in sync(), and learns of it from status()', async () => {
      const proxy = await startProxy(server.port);
      const features = await openOn(server.store({ url: server.urlAt(proxy.port) }));
      proxy.stallAll();
      await Promise.all([features.sync(), features.sync()]);
      expect(features.status()).toMatchObject({
        stale: true,
        lastProblem: { code: 'STORE_UNAVAILABLE' },
      });
      proxy.recover();
      await eventually(async () => {
        await features.sync();
        expect(features.status().stale).toBe(false);
      });
    });
  });
}
