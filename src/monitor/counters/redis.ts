// A hash for each row, at `{features}:monitor:<group>:<row>`.
import type { RedisAccess } from '../../stores/store';
import { KEEP_MS, type Row, type CounterStore } from './rows';

/** Takes, for each key, how it merges, its limit on fields, a count, and that many fields with values. */
const WRITE = `
-- A script that fails is not undone, so a missing right or a wrong type must fail before any write.
for _, key in ipairs(KEYS) do
  redis.call('HLEN', key)
  redis.call('PEXPIRE', key, ${KEEP_MS})
end
local at = 1
for _, key in ipairs(KEYS) do
  local merge, room = ARGV[at], tonumber(ARGV[at + 1]) - redis.call('HLEN', key)
  local last = at + 2 + 2 * tonumber(ARGV[at + 2])
  for i = at + 3, last, 2 do
    local old, value = tonumber(redis.call('HGET', key, ARGV[i])), tonumber(ARGV[i + 1])
    if not old then
      if room > 0 then redis.call('HSET', key, ARGV[i], ARGV[i + 1]) end
      room = room - 1
    elseif merge ~= 'first' then
      local merged = merge == 'sum' and old + value or math.max(old, value)
      redis.call('HSET', key, ARGV[i], string.format('%.0f', merged))
    end
  end
  redis.call('PEXPIRE', key, ${KEEP_MS})
  at = last + 1
end
return 1`;

const READ = `
local rows = {}
for i, key in ipairs(KEYS) do rows[i] = redis.call('HGETALL', key) end
return rows`;

export function redisCounters({ keyOf, send }: RedisAccess): CounterStore {
  const keyOfRow = ({ group, name }: Row): string => keyOf(`monitor:${group}:${name}`);
  function run(script: string, rows: readonly Row[], args: unknown[] = []): Promise<unknown> {
    return send(['EVAL', script, String(rows.length), ...rows.map(keyOfRow), ...args.map(String)]);
  }
  return {
    async write(rows) {
      const args = rows.map((row) => [row.merge, row.maxFields, row.cells.size, ...row.cells]);
      await run(WRITE, rows, args.flat(2));
    },
    async read(rows) {
      const hashes = (await run(READ, rows)) as (string | Buffer)[][];
      return hashes.map((hash) => {
        const fields = hash.filter((_, index) => index % 2 === 0);
        return new Map(fields.map((field, index) => [String(field), Number(hash[index * 2 + 1])]));
      });
    },
    async remove(group, names) {
      await send(['DEL', ...names.map((name) => keyOfRow({ group, name }))]);
    },
  };
}
