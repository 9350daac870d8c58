// Three keys:
//   state  hash: `format`, `head`, `base`, and `=<kind>:<name>` for each latest entry
//   log    hash: `length`, `<position>` for each entry, and `id:<id>` for its position
//   index  sorted set, searched by prefix: `<kind> NUL <name> NUL <author> NUL <position>`,
//          with name, author, both and neither left blank
// The head is in the same key as the state, so that an eviction can't take one and leave the other.
import { FORMAT } from '../store';

/** Past this many, the whole state is the smaller answer more often than not. */
const MOST_ENTRIES_TO_REPLAY = 500;
/** The log has every version of a long list, and the state has only the latest. */
const MOST_BYTES_TO_REPLAY = 2 * 1024 * 1024;

/** Takes the known head and the most bytes. Returns format, head, 1 if whole, and entries that fit. */
export const READ = `
local format, head, base = unpack(redis.call('HMGET', KEYS[1], 'format', 'head', 'base'))
if not format then return { ${FORMAT}, '', 1, {} } end
if format ~= '${FORMAT}' then return { format, '', 1, {} } end
local known = tonumber(redis.call('HGET', KEYS[2], 'id:' .. ARGV[1]))
local last = tonumber(redis.call('HGET', KEYS[2], 'id:' .. head))
local entries, bytes = {}, 0
local function add(json) entries[#entries + 1], bytes = json, bytes + (json and #json or 0) end
if known and last and known > tonumber(base) and known <= last
  and last - known <= ${MOST_ENTRIES_TO_REPLAY} then
  while known < last and bytes < ${MOST_BYTES_TO_REPLAY} do
    known = known + 1
    add(redis.call('HGET', KEYS[2], known))
  end
  if known == last then return { format, head, 0, bytes <= tonumber(ARGV[2]) and entries } end
  entries, bytes = {}, 0
end
local fields = redis.call('HGETALL', KEYS[1])
for i = 1, #fields, 2 do
  if string.sub(fields[i], 1, 1) == '=' then add(fields[i + 1]) end
end
return { format, head, 1, bytes <= tonumber(ARGV[2]) and entries }`;

/** Takes the expected head and the channel, then id, kind, name, author and JSON for each entry. */
export const APPEND = `
-- A script that fails is not undone, so each key is read, which checks its type, before any write.
local format, head = unpack(redis.call('HMGET', KEYS[1], 'format', 'head'))
local position = tonumber(redis.call('HGET', KEYS[2], 'length')) or 0
redis.call('ZCARD', KEYS[3])
if format and format ~= '${FORMAT}' then return 0 end
-- A client or a proxy may send a command again after a reconnect.
local lastId = ARGV[#ARGV - 4]
if head == lastId or redis.call('HGET', KEYS[2], 'id:' .. lastId) then return 1 end
if (head or '') ~= ARGV[1] then return 0 end
local base = position
for i = 3, #ARGV, 5 do
  local id, kind, name, author, json = unpack(ARGV, i, i + 4)
  position = position + 1
  -- The index comes first: if an ACL allows only one of ZADD and HSET, no entry is half written.
  for _, byName in ipairs({ '', name }) do
    for _, byAuthor in ipairs({ '', author }) do
      local member = table.concat({ kind, byName, byAuthor, string.format('%012d', position) }, '\\0')
      redis.call('ZADD', KEYS[3], 0, member)
    end
  end
  redis.call('HSET', KEYS[2], position, json, 'id:' .. id, position, 'length', position)
  redis.call('HSET', KEYS[1], '=' .. kind .. ':' .. name, json, 'head', id)
end
-- What the log has from before the state was lost is history, and must not be replayed.
if not format then redis.call('HSET', KEYS[1], 'format', '${FORMAT}', 'base', base) end
-- A user who may not publish only makes the others wait for their next check.
redis.pcall('PUBLISH', ARGV[2], '')
return 1`;

/**
 * Takes the index prefix, offset, limit, most bytes and `before`, then JSON that an entry must hold.
 * An index that has outlived its log points past the new log's end, and at the wrong entries in it.
 */
export const LIST = `
local function isWanted(json)
  for i = 6, #ARGV do
    if not string.find(json, ARGV[i], 1, true) then return false end
  end
  return true
end
local toSkip, limit, room, entries = tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4]), {}
local length = tonumber(redis.call('HGET', KEYS[2], 'length')) or 0
if ARGV[5] ~= '' then length = (tonumber(redis.call('HGET', KEYS[2], 'id:' .. ARGV[5])) or 1) - 1 end
local from = '[' .. ARGV[1] .. string.format('%012d', length)
while true do
  local members = redis.call('ZREVRANGEBYLEX', KEYS[3], from, '[' .. ARGV[1], 'LIMIT', 0, 100)
  if #members == 0 then break end
  for _, member in ipairs(members) do
    local json = redis.call('HGET', KEYS[2], tonumber(string.sub(member, -12)))
    if json and isWanted(json) then
      if toSkip > 0 then toSkip = toSkip - 1 else entries[#entries + 1], room = json, room - #json end
      if #entries == limit or room <= 0 then return entries end
    end
  end
  from = '(' .. members[#members]
end
return entries`;

/** Takes an id. */
export const FIND = `
local position = redis.call('HGET', KEYS[2], 'id:' .. ARGV[1])
return position and redis.call('HGET', KEYS[2], position)`;

/** Returns seconds and microseconds, or nil if that is forbidden. A script, for a cluster to route. */
export const CLOCK = `
local time = redis.pcall('TIME')
return not time.err and time`;
