import { counted } from '../support/words';
import { offsetIn, offsetsFor } from './time-zones';

/** ISO 8601, which may end with a zone's name in brackets, as in RFC 9557. */
const ISO_TIME =
  /^(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ] *(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? *(?<offset>Z|UTC|GMT|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?)? ?(?:\[(?<zone>[\w/+-]+)\])?$/i;

/** Where a time says that it is. */
export const placeOfTime = (text: string): { offset?: string; zone?: string } =>
  ISO_TIME.exec(text.trim())?.groups ?? {};

/**
 * Milliseconds since 1970 for an ISO 8601 date or time, in UTC unless it has an offset or a zone.
 * `Date.parse` would use the server's zone, accept 30 February, and guess at 01/02/2027.
 */
export function parseTime(text: string): number | undefined {
  const match = ISO_TIME.exec(text.trim());
  if (!match) return undefined;
  const part = (index: number): number => Number(match[index] ?? 0);
  const [month, day, hour, minute, second] = [part(2) - 1, part(3), part(4), part(5), part(6)];
  if (hour > 23 || minute > 59 || second > 59) return undefined;

  const date = new Date(0);
  date.setUTCFullYear(part(1), month, day);
  if (date.getUTCMonth() !== month || date.getUTCDate() !== day) return undefined;

  const milliseconds = Number((match[7] ?? '').padEnd(3, '0').slice(0, 3));
  const wall = date.setUTCHours(hour, minute, second, milliseconds);
  const { offset = '', zone } = match.groups!;
  const possible = zone ? offsetsFor(zone, wall) : [offsetIn(offset)];
  const minutes = possible.find((each) => !offset || each === offsetIn(offset));
  return minutes === undefined ? undefined : wall - minutes * 60_000;
}

/** Such as `2027-03-01 09:00 UTC`. */
export function formatTime(time: number): string {
  const iso = new Date(time).toISOString();
  return `${iso.replace('T', ' ').replace(/(:00)?\.000Z$|Z$/, '')} UTC`;
}

/** `formatTime` for text that `parseTime` has accepted. */
export const formatTyped = (text: string): string => formatTime(parseTime(text)!);

/** An ISO time in UTC, without its seconds. */
export const formatMinute = (iso: string): string => formatTyped(iso.slice(0, 16));

const SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };

/** For a number of seconds, or text such as `30m`. Otherwise NaN. */
export function secondsIn(duration: unknown): number {
  if (typeof duration === 'number') return duration;
  const [, count, unit = ''] = /^(\d+) ?([smhd])$/.exec(String(duration)) ?? [];
  return Number(count) * SECONDS[unit]!;
}

/** Roughly, such as "40 minutes" or "3 days". */
export function durationInWords(seconds: number): string {
  const units = { day: SECONDS.d!, hour: SECONDS.h!, minute: SECONDS.m! };
  const fits = ([, size]: [string, number]): boolean => seconds >= size * 2 || seconds === size;
  const [unit, size] = Object.entries(units).find(fits) ?? ['second', 1];
  return counted(Math.round(seconds / size), unit);
}
