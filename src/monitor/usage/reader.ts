import type { Cells, CounterStore } from '../counters/rows';
import type { Usage, UsageHour } from '../types';
import { DAY_MS, DAYS_KEPT, HOUR_MS, hoursRow, lastRow, routesRow } from './layout';
import { choicesRow, pagesRow, SINCE_ROW, trafficRow } from './layout';

const MOST_ROUTES = 10;
/** Of the last 30. An app that sleeps at weekends has 20 or more. */
const LEAST_DAYS_WITH_TRAFFIC = 20;

export interface DetailedUsage extends Omit<Required<Usage>, 'routes'> {
  routes: { route: string; count: number }[];
}

/** When each answer was last given, in ms, or 0 if that was not in the last 30 days. */
export interface LastReads {
  on: number;
  off: number;
}

/** The days that the last `count` days touch, oldest first. */
function daysBack(count: number): number[] {
  const today = Math.floor(Date.now() / DAY_MS);
  return Array.from({ length: count + 1 }, (_, index) => today - count + index);
}

/** The cells of rows whose fields are `<hour> <label>`, as far as they are of the last `days`. */
function recentCells(
  rows: readonly Cells[],
  days: number,
): [hour: number, label: string, count: number][] {
  const first = Math.floor((Date.now() - days * DAY_MS) / HOUR_MS) + 1;
  return rows
    .flatMap((cells) => [...cells])
    .filter(([field]) => parseInt(field) >= first)
    .map(([field, count]) => [parseInt(field), field.slice(field.indexOf(' ') + 1), count]);
}

function choicesIn(rows: readonly Cells[]): DetailedUsage['choices'] {
  const choices = { tried: 0, switchedBack: 0, dismissed: 0 };
  for (const [, kind, count] of recentCells(rows, DAYS_KEPT))
    if (Object.hasOwn(choices, kind)) choices[kind as keyof typeof choices] += count;
  return choices;
}

function hoursIn(rows: readonly Cells[], days: number): UsageHour[] {
  const hours = new Map<number, UsageHour>();
  for (const [number, answer, count] of recentCells(rows, days)) {
    const hour = new Date(number * HOUR_MS).toISOString();
    if (!hours.has(number)) hours.set(number, { hour, on: 0, off: 0, variants: {} });
    const counts = hours.get(number)!;
    if (answer === 'on' || answer === 'off') counts[answer] = count;
    else counts.variants = { ...counts.variants, [answer.slice(1)]: count };
  }
  return [...hours].sort(([a], [b]) => a - b).map(([, counts]) => counts);
}

export class UsageReader {
  constructor(private readonly counters: CounterStore) {}

  async usage(name: string): Promise<DetailedUsage> {
    const days = daysBack(DAYS_KEPT);
    const rows = await this.counters.read(
      [hoursRow, choicesRow, routesRow].flatMap((row) => days.map((day) => row(day, name))),
    );
    const totals = new Map<string, number>();
    for (const [route, count] of rows.slice(2 * days.length).flatMap((cells) => [...cells])) {
      totals.set(route, (totals.get(route) ?? 0) + count);
    }
    const { on, off } = (await this.lastReads())(name);
    return {
      name,
      lastRead: on || off ? new Date(Math.max(on, off)).toISOString() : null,
      hours: hoursIn(rows.slice(0, days.length), DAYS_KEPT),
      routes: [...totals]
        .map(([route, count]) => ({ route, count }))
        .sort((a, b) => b.count - a.count || a.route.localeCompare(b.route))
        .slice(0, MOST_ROUTES),
      choices: choicesIn(rows.slice(days.length, 2 * days.length)),
    };
  }

  /** The last 24 hours of each of these flags. */
  async lastDay(names: readonly string[]): Promise<UsageHour[][]> {
    const days = daysBack(1);
    const rows = await this.counters.read(
      names.flatMap((name) => days.map((day) => hoursRow(day, name))),
    );
    return names.map(() => hoursIn(rows.splice(0, days.length), 1));
  }

  /** The route patterns that have shown a page, in alphabetical order. */
  async pages(): Promise<string[]> {
    const rows = await this.counters.read(daysBack(DAYS_KEPT).map(pagesRow));
    return [...new Set(rows.flatMap((cells) => [...cells.keys()]))].sort();
  }

  async lastReads(): Promise<(name: string) => LastReads> {
    const rows = await this.counters.read([lastRow('on'), lastRow('off')]);
    const oldest = Date.now() - DAYS_KEPT * DAY_MS;
    return (name) => {
      const [on, off] = rows
        .map((cells) => cells.get(name) ?? 0)
        .map((time) => (time > oldest ? time : 0));
      return { on: on!, off: off! };
    };
  }

  /** The flags that have been watched for 30 days, so that no read in that time means something. */
  async longWatched(): Promise<Set<string>> {
    const [since, ...days] = await this.counters.read([
      SINCE_ROW,
      ...daysBack(DAYS_KEPT).map(trafficRow),
    ]);
    if (days.filter((cells) => cells.size > 0).length < LEAST_DAYS_WITH_TRAFFIC) return new Set();
    const oldest = Date.now() - DAYS_KEPT * DAY_MS;
    return new Set([...since!].flatMap(([name, time]) => (time <= oldest ? name : [])));
  }
}
