// Where usage is kept. This is a stored format: later releases must go on reading it.
// Days and hours count from 1970.
import { MAX_FLAGS } from '../../config/limits';
import type { RowKind } from '../counters/rows';

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

function dayRow(day: number, name: string, maxFields: number): RowKind {
  return { group: `day-${day}`, name, merge: 'sum', maxFields };
}

function rowByFlag(name: string, merge: RowKind['merge']): RowKind {
  return { group: 'flags', name, merge, maxFields: MAX_FLAGS };
}

/** Fields are `<hour> on`, `<hour> off` and `<hour> =<variant>`. */
export const hoursRow = (day: number, flag: string): RowKind => dayRow(day, `hours:${flag}`, 2400);

/** Fields are `<hour> tried`, `<hour> switchedBack` and `<hour> dismissed`. */
export const choicesRow = (day: number, flag: string): RowKind =>
  dayRow(day, `choices:${flag}`, 24 * 3);

/** Fields are route patterns. */
export const routesRow = (day: number, flag: string): RowKind => dayRow(day, `routes:${flag}`, 50);

/** Fields are the route patterns that showed a page on that day, whether or not it read a flag. */
export function pagesRow(day: number): RowKind {
  return { ...dayRow(day, 'pages', 500), merge: 'first' };
}

/** Has the field `requests` if the monitor saw any on that day. */
export const trafficRow = (day: number): RowKind => dayRow(day, 'traffic', 1);

/** Has the time at which each flag was last read with this answer. */
export const lastRow = (answer: 'on' | 'off'): RowKind => rowByFlag(`last-${answer}`, 'max');

/** Has the time at which a monitor with traffic first knew of each flag. */
export const SINCE_ROW = rowByFlag('since', 'first');
