// Hourly counts as SVG paths, in a box that is one unit wide for each hour and 100 high.
import type { UsageHour } from '../../monitor/types';
import { durationInWords } from '../../rules/time';

const HOUR_MS = 3_600_000;

/** What a template needs to draw the last `width` hours, this one included. */
export function chartOf(all: readonly UsageHour[], width: number): object {
  const start = (Math.floor(Date.now() / HOUR_MS) - width + 1) * HOUR_MS;
  const hours = all.filter(({ hour }) => Date.parse(hour) >= start);
  // The busiest hour's count is the chart's full height.
  const most = hours.reduce((max, { on, off }) => Math.max(max, on + off), 0);
  // A few reads beside many must still show.
  const height = (count: number): number => count && Math.max(2, Math.round((count / most) * 98));
  const path = (answer: 'on' | 'off'): string =>
    hours
      .filter((hour) => hour[answer] > 0)
      .map((hour) => {
        const x = (Date.parse(hour.hour) - start) / HOUR_MS;
        const [below, bar] = [answer === 'on' ? 0 : height(hour.on), height(hour[answer])];
        return `M${x}.1 ${100 - below}v-${bar}h.8v${bar}z`;
      })
      .join('');
  const total = (answer: 'on' | 'off'): number =>
    hours.reduce((sum, hour) => sum + hour[answer], 0);
  const variants = new Map<string, number>();
  for (const [name, count] of hours.flatMap((hour) => Object.entries(hour.variants))) {
    variants.set(name, (variants.get(name) ?? 0) + count);
  }
  return {
    width,
    variants: [...variants],
    on: path('on'),
    off: path('off'),
    most,
    totals: { on: total('on'), off: total('off') },
    hours,
    start: new Date(start).toISOString(),
  };
}

export function lastReadInWords(time: number): string {
  if (!time) return 'Not read lately';
  const seconds = (Date.now() - time) / 1000;
  return seconds < 120 ? 'Last read just now' : `Last read ${durationInWords(seconds)} ago`;
}
