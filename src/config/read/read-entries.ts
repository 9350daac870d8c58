import { FLAG_NAME_RULES, isFlagName } from '../../rules/flag';
import type { Keyed } from '../../rules/params';
import type { Entry, Place } from '../../rules/values';
import { fold, quote } from '../../support/words';
import type { Problems } from '../problems';
import { isSameEntry } from './variables';

/** For keys that ignore case, spaces, `-` and `_`. A key that comes twice is an error. */
export function byFoldedKey(entries: readonly Entry[], problems: Problems): Keyed {
  const found: Keyed = new Map();
  for (const entry of entries) {
    const key = fold(entry.key);
    const earlier = found.get(key);
    if (!earlier) found.set(key, entry);
    else if (!entry.merged) {
      const cause = `${quote(entry.key)} is also at ${problems.where(earlier.place)}.`;
      problems.error(entry.place, `${cause} Join the two, or keep one.`);
    }
  }
  return found;
}

/** Reads definitions by name. One that has a problem is `undefined`. `noun` is for the messages. */
export function readEntries<T>(
  entries: readonly Entry[],
  noun: string,
  problems: Problems,
  read: (entry: Entry) => T | undefined,
): Map<string, T | undefined> {
  const result = new Map<string, T | undefined>();
  const places = new Map<string, Place>();
  for (const entry of entries) {
    const { key, place } = entry;
    if (!isFlagName(key)) {
      problems.error(place, `${quote(key)} can't name a ${noun}. Use ${FLAG_NAME_RULES}.`);
    }
    const content = read(entry);
    const earlier = result.get(key);
    if (!result.has(key)) {
      result.set(key, content);
      places.set(key, place);
    } else if (content !== undefined && earlier !== undefined) {
      const both = `at ${problems.where(places.get(key)!)} and ${problems.where(place)}`;
      const twice = `The ${noun} ${quote(key)} is defined twice, ${both}`;
      if (isSameEntry(content, earlier)) problems.warn(place, `${twice}. Remove one.`);
      else problems.error(place, `${twice}, with different rules. Keep one.`);
    }
  }
  return result;
}
