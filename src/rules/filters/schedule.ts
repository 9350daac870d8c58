import { defineFilter, type Mistake } from '../filter';
import { time } from '../params';
import { formatTime, parseTime } from '../time';

interface Params {
  start?: string;
  end?: string;
}

export function checkOrder({ start, end }: Params): Mistake | undefined {
  if (start === undefined && end === undefined) {
    return { cause: 'A schedule has neither "start" nor "end"', fix: 'Give it one, or both.' };
  }
  if (start === undefined || end === undefined || parseTime(start)! < parseTime(end)!) return;
  const fix = 'A date alone means 00:00 UTC, so a single day ends on the next date.';
  return { cause: '"end" is not after "start"', fix };
}

export const schedule = defineFilter<Params>({
  name: 'schedule',
  params: { start: time, end: time },
  check: checkOrder,
  compile(params) {
    const start = params.start === undefined ? -Infinity : parseTime(params.start)!;
    const end = params.end === undefined ? Infinity : parseTime(params.end)!;
    return {
      test: ({ visitor: { time: now } }) => start <= now && now < end,
      reason(_matched, { visitor: { time: now } }) {
        if (now < start) return `the schedule does not start until ${formatTime(start)}`;
        if (now >= end) return `the schedule ended at ${formatTime(end)}`;
        return end === Infinity
          ? `the schedule started at ${formatTime(start)}`
          : `the schedule runs until ${formatTime(end)}`;
      },
    };
  },
});
