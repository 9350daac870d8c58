import { defineFilter } from '../filter';
import { described, time } from '../params';
import { attributeOf, answerForEveryoneAt, shareInWords } from '../rollout';
import { percent, Bucketer, rolloutParams, threshold, type RolloutParams } from '../rollout';
import { formatTime, parseTime } from '../time';
import { checkOrder } from './schedule';

interface Params extends RolloutParams {
  start: string;
  end: string;
  from?: number;
  to?: number;
}

export const ramp = defineFilter<Params>({
  name: 'ramp',
  description: 'On for a share of visitors that changes steadily between two times.',
  params: {
    start: described(
      time,
      'When the share starts to change, like 2027-03-01. Until then, nobody matches.',
    ),
    end: described(time, 'When the share stops changing.'),
    from: described(percent, 'The percentage at the start. Default: 0.'),
    to: described(percent, 'The percentage at the end, and after it. Default: 100.'),
    ...rolloutParams,
  },
  required: ['start', 'end'],
  needs: ['user', 'visitorId', 'attributes', 'time'],
  check: checkOrder,
  compile(params, scope) {
    const { from = 0, to = 100 } = params;
    const [start, end] = [parseTime(params.start)!, parseTime(params.end)!];
    const rollout = new Bucketer(params, scope.seed);
    const belowAt = (now: number): number =>
      threshold(now >= end ? to : from + ((to - from) * (now - start)) / (end - start));
    return {
      test: ({ visitor }) =>
        visitor.time >= start && rollout.includes(visitor, belowAt(visitor.time)),
      reason: (matched, { visitor }) =>
        visitor.time < start
          ? `the rollout does not start until ${formatTime(start)}`
          : rollout.reason(matched, visitor, belowAt(visitor.time)),
    };
  },
  words: ({ start, end, from = 0, to = 100, by }, { time: format }) =>
    shareInWords(`${from}% to ${to}% (from ${format(start)} to ${format(end)})`, by),
  answerForEveryone({ start, end, from = 0, to = 100, by }, now, format) {
    if (now < parseTime(start)!) return { matches: false, reason: `it starts on ${format(start)}` };
    return parseTime(end)! <= now || from === to
      ? answerForEveryoneAt(to, by, { isLasting: false })
      : undefined;
  },
  attribute: attributeOf,
});
