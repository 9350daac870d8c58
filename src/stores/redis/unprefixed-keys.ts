// Version 0.1 ignored the `keyPrefix` of a plain node-redis client, so its data lacks that prefix.
import { FeaturesError, messageOf } from '../../support/errors';
import { parseJson, type Entry } from '../store';
import { IDENTITY_KIND } from '../sync/identity';
import type { Keys } from './keys';
import type { Command } from './link';

type Send = (command: Command) => Promise<unknown>;

export async function hasOnlyUnprefixedKeys(send: Send, old: Keys, own: Keys): Promise<boolean> {
  const hasState = async ({ state }: Keys): Promise<boolean> =>
    !!(await send(['HGET', state, 'format']));
  const firstEntry = async ({ log }: Keys): Promise<Entry | null | undefined> =>
    parseJson(String(await send(['HGET', log, '1']))) as Entry | null | undefined;
  try {
    if ((await hasState(own)) || (await firstEntry(own)) || !(await hasState(old))) return false;
    // Later versions begin a store with its identity, so such a store is another app's.
    return (await firstEntry(old))?.kind !== IDENTITY_KIND;
  } catch (error) {
    // Keys that this user may not read can't have been this app's.
    if (/^(NOPERM|WRONGTYPE) /.test(messageOf(error))) return false;
    throw error;
  }
}

export function unprefixedKeysProblem(label: string): FeaturesError {
  const cause = `${label} has its flags under keys without the client's keyPrefix, where version 0.1 put them. They are still used, and other apps may share them.`;
  const fix = 'See "Moving old keys" in node_modules/express-features/docs/reference/redis.md.';
  return new FeaturesError('STORE_SETUP', `${cause} ${fix}`);
}
