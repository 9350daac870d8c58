// Dates as people write them, such as `4 Mar 2027`, `March 4th, 2027` or `25/12/2027`.
import { parseTime } from './time';

const MONTHS =
  'january february march april may june july august september october november december';
const SPELT =
  /^(?:(?<weekday>mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+)?(?<date>\w+\W+(?:of )?\w+\W+\w+)\W?(?:,? +(?:at )?(?<hour>\d\d?)(?<rest>:[\d:.]+)? ?(?<half>[ap]m)?(?<place>.*))?$/i;
const PART = /(?<!\d)(\d{4}|\d\d?)(?!\d)(st|nd|rd|th)?|[a-z]{3,}/gi;

function numberOf(word: string): number {
  const month = MONTHS.split(' ').findIndex((name) => name.startsWith(word.toLowerCase()));
  return /^\d/.test(word) ? parseInt(word) : word.length > 2 ? month + 1 : 0;
}

/** Each time that the text may mean, in ISO 8601. `03/04/2027` has two, and nonsense has none. */
export function meaningsOf(typed: string): string[] {
  if (parseTime(typed) !== undefined) return [typed.trim()];
  const text = typed.trim().replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3');
  const spelt = text.length < 100 ? SPELT.exec(text)?.groups : undefined;
  const { weekday = '', date = '', hour, rest, half, place } = spelt ?? {};
  if (hour && (half ? Number(hour) > 12 : !rest)) return [];
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : hour;
  const time = hour ? `T${twoDigits(Number(hours))}${rest ?? ':00'}${place!.trim()}` : '';

  const [a = '', b = '', c = ''] = date.match(PART) ?? [];
  const orders = /^\d{4}/.test(a) ? [[a, b, c]] : [a, b].map((it) => [c, it, it === a ? b : a]);
  const dates = orders
    .filter(([year, , day]) => /^\d{4}$/.test(year!) && /^\d/.test(day!))
    .map((parts) => parts.map(numberOf).map(twoDigits).join('-'));
  const isOnWeekday = (each: string): boolean =>
    new RegExp(`^${weekday}`, 'i').test(new Date(each).toUTCString());
  return [...new Set(dates.filter(isOnWeekday).map((each) => each + time))].filter(
    (each) => parseTime(each) !== undefined,
  );
}

const twoDigits = (count: number): string => String(count).padStart(2, '0');
