import type { AppData } from './types';

/** Enough for `user.org.id` and `user.roles[0].name`. */
const DEPTH = 3;

/**
 * Whether two look-ups gave the same user. A `user` callback may make a new object each time, so the
 * fields are compared. So the full record also differs from the bare id that a session had first.
 */
export function isSameUser(earlier: unknown, latest: unknown, depth = DEPTH): boolean {
  if (Object.is(earlier, latest)) return true;
  if (typeof earlier === 'function') return typeof latest === 'function';
  if (typeof earlier !== 'object' || typeof latest !== 'object' || !earlier || !latest)
    return false;
  if (depth === 0) return true;
  return Array.isArray(earlier) && Array.isArray(latest)
    ? earlier.length === latest.length &&
        earlier.every((item, index) => isSameUser(item, latest[index], depth - 1))
    : hasSameFields(earlier, latest, depth - 1);
}

function hasSameFields(earlier: AppData, latest: AppData, depth: number): boolean {
  const keys = Object.keys(latest);
  for (const key of keys) if (!isSameUser(earlier[key], latest[key], depth)) return false;
  return keys.length === Object.keys(earlier).length;
}
