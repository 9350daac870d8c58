import { fileStore } from '../../src';
import { postgresStore } from '../../src/postgres';
import { redisStore } from '../../src/redis';

export function storeAt(target, backup = false) {
  if (target.startsWith('redis:')) return redisStore({ url: target, backup });
  return target.startsWith('postgres:')
    ? postgresStore({ url: target, backup })
    : fileStore(target);
}
