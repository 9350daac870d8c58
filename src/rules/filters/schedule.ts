import { defineFilter, type CauseAndFix } from '../filter';
import { described, time } from '../params';
import { formatTime, parseTime } from '../time';

interface Params {
  start?: string;
  end?: string;
}

export function checkOrder({ start, end }: Params): CauseAndFix | undefined {
  if (start === undefined || end === undefined || parseTime(start)! < parseTime(end)!) return;
  const fix = 'A date alone means 00:00 UTC, so a single day ends on the next date.';
  return { cause: '"end" is not after "start"', fix };
}

const windowOf = ({ start, end }: Params): [number, number] => [
  start === undefined ? -Infinity : parseTime(start)!,
  end === undefined ? Infinity : parseTime(end)!,
];

export const schedule = defineFilter<Params>({
  name: 'schedule',
  description: 'On from one time, until another, or both.',
  params: {
    start: described(
      time,
      'When it turns on, like 2027-03-01T09:00[Europe/Paris]. With no zone, it is UTC.',
    ),
    end: described(time, 'When it turns off. A date alone means 00:00 UTC.'),
  },
  requiredOneOf: ['start', 'end'],
  needs: ['time'],
  check: checkOrder,
  compile(params) {
    const [start, end] = windowOf(params);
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
  words({ start, end }, { time: format }) {
    const limits = [start && `from ${format(start)}`, end && `until ${format(end)}`];
    const clause = limits.filter(Boolean).join(' ');
    return { clause, who: `everyone ${clause}` };
  },
  answerForEveryone(params, now, format) {
    const [start, end] = windowOf(params);
    if (end <= now)
      return { matches: false, reason: `it ended on ${format(params.end!)}`, isLasting: true };
    if (now < start) return { matches: false, reason: `it starts on ${format(params.start!)}` };
    return { matches: true, reason: 'its schedule is running', isLasting: end === Infinity };
  },
});
