// Offsets are in minutes ahead of UTC.
import { cached } from '../support/cached';

const DAY = 86_400_000;

/** Each is slow to make. There is one at most for each zone that exists. */
const formats = new Map<string, Intl.DateTimeFormat>();

/** Throws a `RangeError` for an unknown zone. */
export function offsetAt(timeZone: string, time: number): number {
  const make = (): Intl.DateTimeFormat =>
    new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  return offsetIn(cached(formats, timeZone.toLowerCase(), make).format(time).split('GMT')[1]!);
}

/** For text that starts as `-05:00`, `+0530` or `+01` do. Any other text is 0. */
export function offsetIn(text: string): number {
  const [, sign = '+', hours = 0, minutes = 0] = /^([+-])(\d\d):?(\d\d)?/.exec(text) ?? [];
  return Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes));
}

/**
 * The offsets at which a zone's clocks show what those of UTC do at `wall`. There is none if they
 * skip that time or the zone is unknown, and there are two if they repeat it.
 */
export function offsetsFor(timeZone: string, wall: number): number[] {
  try {
    const near = new Set([offsetAt(timeZone, wall - DAY), offsetAt(timeZone, wall + DAY)]);
    return [...near].filter((offset) => offsetAt(timeZone, wall - offset * 60_000) === offset);
  } catch {
    return [];
  }
}
