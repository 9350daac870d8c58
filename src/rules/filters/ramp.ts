import { defineFilter } from '../filter';
import { time } from '../params';
import { attributeOf, commonAnswerAt, shareInWords } from '../rollout';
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
  params: { start: time, end: time, from: percent, to: percent, ...rolloutParams },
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
  commonAnswer({ start, end, from = 0, to = 100, by }, now, format) {
    if (now < parseTime(start)!) return { matches: false, reason: `it starts on ${format(start)}` };
    return parseTime(end)! <= now || from === to
      ? commonAnswerAt(to, by, { isLasting: false })
      : undefined;
  },
  attribute: attributeOf,
});
