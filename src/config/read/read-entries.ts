import { FLAG_NAME_RULES, isFlagName } from '../../rules/flag';
import type { Keyed } from '../../rules/params';
import type { Entry, MapValue, Place } from '../../rules/values';
import { fold, quote } from '../../support/words';
import type { Problems } from '../problems';
import { isSameEntry } from './variables';

export interface Named<T> {
  place: Place;
  /** `undefined` when the entry has a problem, which has been recorded. */
  content: T | undefined;
}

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

/** Reads a mapping from names to their definitions. `noun` is what the messages call one. */
export function readEntries<T>(
  map: MapValue,
  noun: string,
  problems: Problems,
  read: (entry: Entry) => T | undefined,
): Map<string, Named<T>> {
  const result = new Map<string, Named<T>>();
  for (const entry of map.entries) {
    const { key, place } = entry;
    if (!isFlagName(key)) {
      problems.error(place, `${quote(key)} can't name a ${noun}. Use ${FLAG_NAME_RULES}.`);
    }
    const content = read(entry);
    const earlier = result.get(key);
    if (!earlier) {
      result.set(key, { place, content });
    } else if (content !== undefined && earlier.content !== undefined) {
      const both = `at ${problems.where(earlier.place)} and ${problems.where(place)}`;
      const twice = `The ${noun} ${quote(key)} is defined twice, ${both}`;
      if (isSameEntry(content, earlier.content)) problems.warn(place, `${twice}. Remove one.`);
      else problems.error(place, `${twice}, with different rules. Keep one.`);
    }
  }
  return result;
}
