import type { ChoiceKind } from '../../features/engine';
import type { CounterBuffer } from '../counters/buffer';
import type { RowKind } from '../counters/rows';
import { DAY_MS, HOUR_MS, hoursRow, lastRow, pagesRow, routesRow } from './layout';
import { choicesRow, SINCE_ROW, trafficRow } from './layout';

/** For one process, between two writes to the store. Reads on further routes are counted with none. */
const MOST_ROUTES = 1000;
/** For one flag. */
const ROUTES_SENT = 15;

/** Of one flag on one route. */
class Counts {
  on = 0;
  off = 0;
  lastOn = 0;
  lastOff = 0;
  variants: Map<string, number> | undefined;
}

class RouteCounts {
  requests = 0;
  hasShownAPage = false;
  readonly flags = new Map<string, Counts>();
}

type Routes = Map<string | undefined, RouteCounts>;

/** Counts reads in memory. It is on every request's path, so it does nothing else. */
export class UsageCounter {
  readonly #hours = new Map<number, Routes>();
  #listed = { day: 0, count: 0 };
  // The request that is being counted.
  #flags = new Map<string, Counts>();
  #time = 0;

  startRequest(time: number, route: string | undefined): RouteCounts {
    const hour = Math.floor(time / HOUR_MS);
    let routes = this.#hours.get(hour);
    if (!routes) this.#hours.set(hour, (routes = new Map([[undefined, new RouteCounts()]])));
    let counts = routes.get(route);
    if (!counts && routes.size < MOST_ROUTES) routes.set(route, (counts = new RouteCounts()));
    counts ??= routes.get(undefined)!;
    counts.requests++;
    this.#flags = counts.flags;
    this.#time = time;
    return counts;
  }

  /** One flag that the request read. */
  readonly count = (name: string, isOn: boolean, variant: string | undefined): void => {
    let counts = this.#flags.get(name);
    if (!counts) this.#flags.set(name, (counts = new Counts()));
    if (isOn) {
      counts.on++;
      counts.lastOn = this.#time;
    } else {
      counts.off++;
      counts.lastOff = this.#time;
    }
    if (variant === undefined) return;
    counts.variants ??= new Map();
    counts.variants.set(variant, (counts.variants.get(variant) ?? 0) + 1);
  };

  moveTo(buffer: CounterBuffer, declared: Iterable<string>): void {
    const names = [...declared];
    for (const [hour, routes] of this.#hours) {
      const day = Math.floor((hour * HOUR_MS) / DAY_MS);
      putHour(buffer, day, hour, routes);
      // Each day again, so that the store does not take it for old.
      if (day === this.#listed.day && names.length === this.#listed.count) continue;
      this.#listed = { day, count: names.length };
      for (const name of names) buffer.put(SINCE_ROW, name, this.#time);
    }
    this.#hours.clear();
  }
}

export function putChoice(buffer: CounterBuffer, name: string, kind: ChoiceKind): void {
  const now = Date.now();
  buffer.put(choicesRow(Math.floor(now / DAY_MS), name), `${Math.floor(now / HOUR_MS)} ${kind}`, 1);
}

function putHour(buffer: CounterBuffer, day: number, hour: number, routes: Routes): void {
  const routesByFlag = new Map<string, [route: string, count: number][]>();
  for (const [route, { requests, hasShownAPage, flags }] of routes) {
    buffer.put(trafficRow(day), 'requests', requests);
    for (const [name, counts] of flags) putAnswers(buffer, hoursRow(day, name), hour, name, counts);
    if (route === undefined) continue;
    if (hasShownAPage) buffer.put(pagesRow(day), route, 1);
    for (const [name, { on, off }] of flags) {
      if (!routesByFlag.has(name)) routesByFlag.set(name, []);
      routesByFlag.get(name)!.push([route, on + off]);
    }
  }
  for (const [name, found] of routesByFlag) {
    const busiest = found.sort(([, a], [, b]) => b - a).slice(0, ROUTES_SENT);
    for (const [route, count] of busiest) buffer.put(routesRow(day, name), route, count);
  }
}

function putAnswers(
  buffer: CounterBuffer,
  row: RowKind,
  hour: number,
  name: string,
  counts: Counts,
): void {
  const { on, off, lastOn, lastOff, variants } = counts;
  if (on > 0) buffer.put(row, `${hour} on`, on);
  if (on > 0) buffer.put(lastRow('on'), name, lastOn);
  if (off > 0) buffer.put(row, `${hour} off`, off);
  if (off > 0) buffer.put(lastRow('off'), name, lastOff);
  variants?.forEach((count, variant) => buffer.put(row, `${hour} =${variant}`, count));
}
