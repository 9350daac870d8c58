import { parseRange } from '../../rules/filters/ip';
import { byFor, usersRule } from './constraints';
import { anyOf, Unconvertible, type ConvertedRule } from './converted-rules';
import type { Strategy } from './schema';

type Parameters = Strategy['parameters'];
type Converter = (parameters: Parameters, flag: string) => ConvertedRule;

const split = (list: string | null | undefined): string[] => (list ? list.split(/\s*,\s*/) : []);

function rollout(
  share: unknown,
  stickiness: string,
  { groupId }: Parameters,
  flag: string,
): ConvertedRule {
  // Unleash has a hundred buckets, so 25.9% is 25%.
  const percentage = Math.min(Math.floor(Number(share)), 100);
  if (!(percentage > 0)) return false;
  if (percentage === 100 && (stickiness === 'default' || stickiness === 'random')) return true;
  const by = byFor(stickiness);
  const seed = groupId ?? '';
  return { filter: 'percentage', percentage, ...(by && { by }), ...(seed !== flag && { seed }) };
}

/** This strategy knows IPv4 ranges. Anything else it compares as text. */
function addresses({ IPs }: Parameters): ConvertedRule {
  const listed = split(IPs).filter((each) => each !== '');
  const isRange = (each: string): boolean => !each.includes(':') && parseRange(each) !== undefined;
  const [ranges, others] = [listed.filter(isRange), listed.filter((each) => !isRange(each))];
  return anyOf([
    ranges.length > 0 && { filter: 'ip', in: ranges },
    others.length > 0 && { filter: 'attribute', name: '$ip', in: others },
  ]);
}

const CONVERTERS = new Map<string, Converter>([
  ['default', () => true],
  ['userWithId', ({ userIds }) => usersRule(split(userIds))],
  ['remoteAddress', addresses],
  [
    'flexibleRollout',
    (given, flag) => rollout(given.rollout, given.stickiness || 'default', given, flag),
  ],
  ['gradualRolloutUserId', (given, flag) => rollout(given.percentage, 'userId', given, flag)],
  ['gradualRolloutSessionId', (given, flag) => rollout(given.percentage, 'sessionId', given, flag)],
  ['gradualRolloutRandom', (given, flag) => rollout(given.percentage, 'random', given, flag)],
]);

/** The strategy's own test, without its constraints and segments. */
export function convertStrategy({ name, parameters }: Strategy, flag: string): ConvertedRule {
  const converter = CONVERTERS.get(name);
  if (converter) return converter(parameters, flag);
  const cause =
    name === 'applicationHostname' ? "no filter reads the server's name" : 'it is custom';
  throw new Unconvertible(`${cause}; write a filter of your own for it`);
}
