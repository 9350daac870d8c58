import type { ChoiceKind, Engine } from '../../features/engine';
import { groupBy } from '../../support/group-by';
import { MemoryCounters } from '../counters/memory';
import { choicesRow, DAY_MS, HOUR_MS, hoursRow, lastRow, pagesRow, routesRow } from './layout';
import { SINCE_ROW, trafficRow } from './layout';

/** A process counts this many routes between two writes. Reads on further ones get no route. */
const MOST_ROUTES = 1000;
/** Each write has only a flag's busiest routes. */
const ROUTES_SENT = 15;

/** The reads of one flag on one route. */
class FlagCounts {
  on = 0;
  off = 0;
  lastOn = 0;
  lastOff = 0;
  variants: Map<string, number> | undefined;
}

class RouteCounts {
  requests = 0;
  hasShownAPage = false;
  readonly flags = new Map<string, FlagCounts>();
}

/** Counts reads in plain fields, since it is on every request's path. They become rows later. */
export class UsageCounter {
  readonly unsent = new MemoryCounters();
  readonly #routes = new Map<string | undefined, RouteCounts>();
  /** When the declared flags were last put in `SINCE_ROW`, and how many there were. */
  #listed = { day: 0, count: 0 };
  // These two belong to the request that is being counted.
  #flags = new Map<string, FlagCounts>();
  #time = 0;

  constructor(private readonly engine: Engine) {}

  startRequest(time: number, route: string | undefined): RouteCounts {
    if (Math.floor(time / HOUR_MS) !== Math.floor(this.#time / HOUR_MS)) this.makeRows();
    const key = this.#routes.size < MOST_ROUTES || this.#routes.has(route) ? route : undefined;
    let counts = this.#routes.get(key);
    if (!counts) this.#routes.set(key, (counts = new RouteCounts()));
    counts.requests++;
    this.#flags = counts.flags;
    this.#time = time;
    return counts;
  }

  /** Counts one flag that the request read. */
  readonly countRead = (name: string, isOn: boolean, variant: string | undefined): void => {
    let counts = this.#flags.get(name);
    if (!counts) this.#flags.set(name, (counts = new FlagCounts()));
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

  readonly countChoice = (name: string, kind: ChoiceKind): void => {
    const hour = Math.floor(Date.now() / HOUR_MS);
    this.unsent.put(choicesRow(Math.floor(hour / 24), name), `${hour} ${kind}`, 1);
  };

  /** Moves the reads to `unsent`. They are all of one hour. */
  makeRows(): void {
    if (this.#routes.size === 0) return;
    const { unsent } = this;
    const [day, hour] = [Math.floor(this.#time / DAY_MS), Math.floor(this.#time / HOUR_MS)];
    const reads: { name: string; route: string; count: number }[] = [];
    for (const [route, { requests, hasShownAPage, flags }] of this.#routes) {
      unsent.put(trafficRow(day), 'requests', requests);
      if (route !== undefined && hasShownAPage) unsent.put(pagesRow(day), route, 1);
      for (const [name, { on, off, lastOn, lastOff, variants }] of flags) {
        const row = hoursRow(day, name);
        if (on > 0) unsent.put(row, `${hour} on`, on);
        if (on > 0) unsent.put(lastRow('on'), name, lastOn);
        if (off > 0) unsent.put(row, `${hour} off`, off);
        if (off > 0) unsent.put(lastRow('off'), name, lastOff);
        variants?.forEach((count, variant) => unsent.put(row, `${hour} =${variant}`, count));
        if (route !== undefined) reads.push({ name, route, count: on + off });
      }
    }
    this.#routes.clear();
    for (const [name, routes] of groupBy(reads, ({ name }) => name)) {
      const busiest = routes.sort((a, b) => b.count - a.count).slice(0, ROUTES_SENT);
      for (const { route, count } of busiest) unsent.put(routesRow(day, name), route, count);
    }
    const { flags } = this.engine.snapshot;
    // The flags are listed again each day, so that the store does not delete them as old.
    if (day === this.#listed.day && flags.size === this.#listed.count) return;
    this.#listed = { day, count: flags.size };
    for (const name of flags.keys()) unsent.put(SINCE_ROW, name, this.#time);
  }
}
