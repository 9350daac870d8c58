import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { redisStore } from 'express-features/redis';
import { driverOf } from '../../src/stores/store';
import { afterTest } from './cleanup';
import { eventually, ROOT } from './flags';
import { closeClient, newClient } from './redis-clients';
import { becomes, openOn, scriptOf } from './stores';

export const storeOn = (client, options) => redisStore({ client, backup: false, ...options });

/** Connects the client, and closes it with the test. */
export async function connected(client) {
  afterTest(() => closeClient(client));
  await client.connect();
  return client;
}

export const openWith = async (library, place, settings) =>
  openOn(storeOn(await connected(newClient(library, place, settings))));

export function connectionTo(store) {
  const connection = driverOf(store).connect();
  afterTest(() => connection.close());
  return connection;
}

export const expectChannels = (servers, channels) =>
  eventually(async () => {
    const found = (await servers.runOnAll('PUBSUB', 'CHANNELS', '*features*')).flat();
    expect(new Set(found)).toEqual(new Set(channels));
  });

/** Runs redis-script.ts to its end. `peer` reaches the same store. */
export async function runScript(servers, peer, settings, env = {}) {
  const options = { env: { ...process.env, NODE_PATH: join(ROOT, 'node_modules'), ...env } };
  const args = [scriptOf('redis-script'), JSON.stringify(settings)];
  await expectChannels(servers, []);
  const running = promisify(execFile)(process.execPath, args, options);
  afterTest(() => running.child.kill('SIGKILL'));
  const release = async () => {
    await expectChannels(servers, ['{features}:changed']);
    const features = await openOn(peer);
    await becomes(features, 'lists', false);
    await features.set('search', 'enabled');
  };
  const [{ stdout, stderr }] = await Promise.all([running, release()]);
  return { ...JSON.parse(stdout), stderr };
}
