// Where usage is kept. This is a stored format: later releases must go on reading it.
import { MAX_FLAGS } from '../../config/limits';
import type { RowKind } from '../counters/rows';

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
export const DAYS_KEPT = 30;

const ofDay = (day: number, name: string, most: number): RowKind => ({
  group: `day-${day}`,
  name,
  merge: 'sum',
  most,
});

/** Fields are `<hours since 1970> on`, `… off` and `… =<variant>`. `day` counts from 1970 too. */
export const hoursRow = (day: number, flag: string): RowKind =>
  ofDay(day, `hours:${flag}`, 24 * 100);

/** Fields are `<hours since 1970> tried`, `… switchedBack` and `… dismissed`. 0.2 never reads it. */
export const choicesRow = (day: number, flag: string): RowKind =>
  ofDay(day, `choices:${flag}`, 24 * 3);

/** Fields are route patterns. */
export const routesRow = (day: number, flag: string): RowKind => ofDay(day, `routes:${flag}`, 50);

/** Fields are the route patterns that showed a page on that day, whether or not it read a flag. */
export const pagesRow = (day: number): RowKind => ({
  ...ofDay(day, 'pages', 500),
  merge: 'first',
});

/** Has the field `requests` if the monitor saw any on that day. */
export const trafficRow = (day: number): RowKind => ofDay(day, 'traffic', 1);

/** By flag, when it was last read with this answer. */
export const lastRow = (answer: 'on' | 'off'): RowKind => ({
  group: 'flags',
  name: `last-${answer}`,
  merge: 'max',
  most: MAX_FLAGS,
});

/** By flag, when a monitor with traffic first knew of it. */
export const SINCE_ROW: RowKind = {
  group: 'flags',
  name: 'since',
  merge: 'first',
  most: MAX_FLAGS,
};
