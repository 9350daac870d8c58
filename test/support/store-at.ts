import { fileStore } from '../../src';
import { postgresStore } from '../../src/postgres';
import { redisStore } from '../../src/redis';

export function storeAt(target) {
  if (target.startsWith('redis:')) return redisStore({ url: target, backup: false });
  return target.startsWith('postgres:')
    ? postgresStore({ url: target, backup: false })
    : fileStore(target);
}
