import { defineFilter } from '../filter';
import { time } from '../params';
import { percent, Rollout, rolloutParams, threshold, type RolloutParams } from '../rollout';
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
  personal: true,
  check: checkOrder,
  compile(params, scope) {
    const { from = 0, to = 100 } = params;
    const [start, end] = [parseTime(params.start)!, parseTime(params.end)!];
    const rollout = new Rollout(params, scope.seed);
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
});
