import type { CounterBuffer } from '../counters/buffer';
import { DAY_MS, HOUR_MS, hoursRow, lastRow, MOST_PAGES, pagesRow, routesRow } from './layout';
import { SINCE_ROW, trafficRow } from './layout';

/** For one flag in one process, between two writes to the store. */
const MOST_ROUTES = 200;
const ROUTES_SENT = 15;

class Counts {
  on = 0;
  off = 0;
  lastOn = 0;
  lastOff = 0;
  readonly variants = new Map<string, number>();
  readonly routes = new Map<string, { count: number }>();
}

/** Counts reads in memory. It is on every request's path, so it does nothing else. */
export class UsageCounter {
  readonly #hours = new Map<number, { requests: number; flags: Map<string, Counts> }>();
  #listed = { day: 0, count: 0 };
  readonly #pages = new Set<string>();
  // The request that is being counted.
  #flags = new Map<string, Counts>();
  #time = 0;
  #route: string | undefined;

  startRequest(time: number, route: string | undefined): void {
    const hour = Math.floor(time / HOUR_MS);
    let counts = this.#hours.get(hour);
    if (!counts) this.#hours.set(hour, (counts = { requests: 0, flags: new Map() }));
    counts.requests++;
    this.#flags = counts.flags;
    this.#time = time;
    this.#route = route;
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
    if (variant !== undefined)
      counts.variants.set(variant, (counts.variants.get(variant) ?? 0) + 1);
    if (this.#route === undefined) return;
    const route = counts.routes.get(this.#route);
    if (route) route.count++;
    else if (counts.routes.size < MOST_ROUTES) counts.routes.set(this.#route, { count: 1 });
  };

  notePage(route: string): void {
    if (this.#pages.size < MOST_PAGES) this.#pages.add(route);
  }

  moveTo(buffer: CounterBuffer, declared: Iterable<string>): void {
    const names = [...declared];
    for (const [hour, { requests, flags }] of this.#hours) {
      const day = Math.floor((hour * HOUR_MS) / DAY_MS);
      buffer.put(trafficRow(day), 'requests', requests);
      for (const [name, counts] of flags) put(buffer, day, hour, name, counts);
      // Each day again, so that the store does not take it for old.
      if (day === this.#listed.day && names.length === this.#listed.count) continue;
      this.#listed = { day, count: names.length };
      for (const name of names) buffer.put(SINCE_ROW, name, this.#time);
    }
    for (const page of this.#pages) buffer.put(pagesRow(Math.floor(this.#time / DAY_MS)), page, 1);
    this.#pages.clear();
    this.#hours.clear();
  }
}

function put(buffer: CounterBuffer, day: number, hour: number, name: string, counts: Counts): void {
  const variants = [...counts.variants].map(([variant, count]) => [`=${variant}`, count] as const);
  for (const [answer, count] of [['on', counts.on], ['off', counts.off], ...variants] as const) {
    if (count > 0) buffer.put(hoursRow(day, name), `${hour} ${answer}`, count);
  }
  if (counts.on > 0) buffer.put(lastRow('on'), name, counts.lastOn);
  if (counts.off > 0) buffer.put(lastRow('off'), name, counts.lastOff);
  const busiest = [...counts.routes]
    .sort(([, a], [, b]) => b.count - a.count)
    .slice(0, ROUTES_SENT);
  for (const [route, { count }] of busiest) buffer.put(routesRow(day, name), route, count);
}
