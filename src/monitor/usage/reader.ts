import type { Cells, CounterStore } from '../counters/rows';
import type { Usage, UsageHour } from '../types';
import { choicesRow, DAY_MS, HOUR_MS, hoursRow, lastRow, pagesRow, routesRow } from './layout';
import { SINCE_ROW, trafficRow } from './layout';

const DAYS_KEPT = 30;
const MOST_ROUTES = 10;
/** An app that sleeps at weekends has traffic on this many of 30 days, or more. */
const LEAST_DAYS_WITH_TRAFFIC = 20;

interface DetailedUsage extends Omit<Required<Usage>, 'routes'> {
  routes: { route: string; count: number }[];
}

/** The calendar days that the last `count` times 24 hours touch, oldest first. */
function daysBack(count: number): number[] {
  const today = Math.floor(Date.now() / DAY_MS);
  return Array.from({ length: count + 1 }, (_, index) => today - count + index);
}

const isLongAgo = (time: number): boolean => time <= Date.now() - DAYS_KEPT * DAY_MS;

const cellsIn = (rows: readonly Cells[]): [string, number][] => rows.flatMap((cells) => [...cells]);

/** For rows whose fields are `<hour> <label>`, returns each hour, label and count of the last `days`. */
function recentCells(rows: readonly Cells[], days: number): [number, string, number][] {
  const first = Math.floor((Date.now() - days * DAY_MS) / HOUR_MS) + 1;
  return cellsIn(rows)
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

function busiestRoutesIn(rows: readonly Cells[]): DetailedUsage['routes'] {
  const totals = new Map<string, number>();
  for (const [route, count] of cellsIn(rows)) totals.set(route, (totals.get(route) ?? 0) + count);
  return [...totals]
    .map(([route, count]) => ({ route, count }))
    .sort((a, b) => b.count - a.count || a.route.localeCompare(b.route))
    .slice(0, MOST_ROUTES);
}

export class UsageReader {
  constructor(private readonly counters: CounterStore) {}

  async usage(name: string): Promise<DetailedUsage> {
    const days = daysBack(DAYS_KEPT);
    const rows = await this.counters.read(
      [hoursRow, routesRow, choicesRow].flatMap((row) => days.map((day) => row(day, name))),
    );
    const { on, off } = (await this.lastReads())(name);
    return {
      name,
      lastRead: on || off ? new Date(Math.max(on, off)).toISOString() : null,
      hours: hoursIn(rows.splice(0, days.length), DAYS_KEPT),
      routes: busiestRoutesIn(rows.splice(0, days.length)),
      choices: choicesIn(rows),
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
    return [...new Set(cellsIn(rows).map(([route]) => route))].sort();
  }

  /** Tells when a flag last gave each answer, in ms. That is 0 if it was not in the last 30 days. */
  async lastReads(): Promise<(name: string) => { on: number; off: number }> {
    const [on, off] = await this.counters.read([lastRow('on'), lastRow('off')]);
    const ifRecent = (time = 0): number => (isLongAgo(time) ? 0 : time);
    return (name) => ({ on: ifRecent(on!.get(name)), off: ifRecent(off!.get(name)) });
  }

  /** The flags that have been watched for 30 days, so that no read in that time means something. */
  async longWatched(): Promise<Set<string>> {
    const traffic = daysBack(DAYS_KEPT).map(trafficRow);
    const [since, ...days] = await this.counters.read([SINCE_ROW, ...traffic]);
    if (days.filter((cells) => cells.size > 0).length < LEAST_DAYS_WITH_TRAFFIC) return new Set();
    return new Set([...since!].flatMap(([name, time]) => (isLongAgo(time) ? name : [])));
  }
}
