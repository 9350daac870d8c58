import { fileStore } from '../dist/index.js';
import { postgresStore } from '../dist/postgres.js';
import { redisStore } from '../dist/redis.js';

export function storeAt(target, { backup = false, prefix } = {}) {
  if (target.startsWith('redis:')) return redisStore({ url: target, backup, prefix });
  if (target.startsWith('postgres:')) return postgresStore({ url: target, backup, prefix });
  return fileStore(target + (prefix ?? ''));
}
