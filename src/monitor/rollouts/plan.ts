// From the options of `startRollout` to the rule of its first step, and from there to the next.
import { isDeepStrictEqual } from 'node:util';
import { readOverrideData } from '../../config/read/read-override';
import type { ChangeOptions } from '../../features/history/change';
import { prerequisitesOf, withoutPrerequisites } from '../../features/overrides/prerequisites';
import { toAudiences, toRule, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import type { FilterRegistry } from '../../rules/registry';
import { secondsIn } from '../../rules/time';
import { checkOptions, invalidArgument, someText, type Expectation } from '../../support/arguments';
import { quote } from '../../support/words';
import type { RolloutOptions } from '../types';
import { DEFAULT_STEPS, shareIn, type Plan } from '../../features/history/rollout-entry';

export type Settings = Omit<RolloutOptions, keyof ChangeOptions>;

const CALLER = 'startRollout';
const LONGEST_LIST = 20;
const DEFAULT_VISITORS = 20;
const MOST_VISITORS = 10_000;

const refusal = (why: string): Error => invalidArgument(CALLER, why);

const isListOf = (list: unknown, fits: (item: unknown, before: unknown) => boolean): boolean =>
  Array.isArray(list) &&
  list.length > 0 &&
  list.length <= LONGEST_LIST &&
  list.every((item, index) => fits(item, list[index - 1]));

const isStep = (step: unknown, before: unknown = 0): boolean =>
  typeof step === 'number' && step >= 0.01 && step <= 100 && step > Number(before);

const isPattern = (goal: unknown): boolean => typeof goal === 'string' && /^\/.{0,199}$/.test(goal);

const EXPECTED: Record<keyof Settings, Expectation> = {
  goal: [
    `a route pattern such as "/orders/:id/thanks", or a list of up to ${LONGEST_LIST}`,
    (goal) => isPattern(goal) || isListOf(goal, isPattern),
  ],
  steps: [
    `up to ${LONGEST_LIST} rising percentages from 0.01 to 100, such as [1, 5, 25, 50, 100]`,
    (steps) => isListOf(steps, isStep),
  ],
  every: [
    'seconds, or text such as "30m" or "1h", from a second to 30 days',
    (every) => secondsIn(every) >= 1 && secondsIn(every) <= secondsIn('30d'),
  ],
  visitors: [
    'a whole number from 1 to 10,000',
    (count) => Number.isInteger(count) && Number(count) >= 1 && Number(count) <= MOST_VISITORS,
  ],
  of: ['a rule', (rule) => rule !== null],
  by: someText,
};

export function checkSettings(settings: Settings, others: Record<string, Expectation>): void {
  checkOptions<object>(CALLER, settings, { ...EXPECTED, ...others });
}

/** The name of the first setting that is not valid. */
export const wrongSetting = (settings: Settings): string | undefined =>
  Object.entries(settings).find(
    ([name, value]) => !EXPECTED[name as keyof Settings][1](value),
  )?.[0];

export function withPercentage(rule: Rule, index: number, percentage: number): Rule {
  const widened = (audience: Audience): Audience =>
    audience.map((each) => (each === shareIn(audience) ? { ...each, percentage } : each));
  return toRule(
    toAudiences(rule).map((audience, at) => (at === index ? widened(audience) : audience)),
  );
}

function conditionsOf(name: string, of: Settings['of'], filters: FilterRegistry): Audience {
  const { rule, ...fields } = readOverrideData(name, of, filters);
  const audiences = toAudiences(rule);
  const conditions = audiences.length === 1 ? audiences[0]! : [rule!];
  const saysWho = audiences.length > 0 && Object.keys(fields).length === 0;
  if (saysWho && conditions.every((it) => it.filter !== 'percentage')) return conditions;
  throw refusal('"of" must be a rule that says who, with no percentage or other fields.');
}

/** The audience whose percentage is to be widened, or -1 if a new one is needed. */
function findShare(audiences: Audience[], wanted: Audience | undefined, by?: string): number {
  const shares = audiences.flatMap((audience, index) => {
    const share = shareIn(audience);
    // Bucketing by something else would take the flag from some who have it.
    if (!share || (by !== undefined && by !== share.by)) return [];
    return { index, conditions: audience.filter((each) => each !== share) };
  });
  const exact = shares.find(({ conditions }) => isDeepStrictEqual(conditions, wanted ?? []));
  if (exact || wanted) return exact?.index ?? -1;
  if (shares.length < 2) return shares[0]?.index ?? -1;
  const fix = 'Say which with "of", or pass of: "enabled" for everyone.';
  throw refusal(`the rule has several percentages. ${fix}`);
}

/** The settings in a form that can be compared, with only the steps that are above `from` percent. */
export function settingsFrom(from: number | null | undefined, settings: Settings): Settings {
  const { steps = DEFAULT_STEPS, every = '1h', visitors, goal, of, by } = settings;
  const coming = steps.filter((step) => step > (from ?? 0));
  return { steps: coming, every: secondsIn(every), visitors, goal, of, by };
}

export function planRollout(
  flag: FlagDefinition,
  settings: Settings,
  filters: FilterRegistry,
): { plan: Plan; rule: Rule } {
  const { steps = [], every, visitors, goal, of, by } = settingsFrom(0, settings);
  if (!filters.isBuiltIn({ filter: 'percentage' }))
    throw refusal('the app has replaced the filter "percentage", which it needs.');
  const audiences = toAudiences(flag.rule);
  const prerequisites = prerequisitesOf(flag, filters);
  const own = (audience: Audience): Audience => withoutPrerequisites(audience, prerequisites);
  const reached = audiences.map(own);
  const wanted = of === undefined ? undefined : own(conditionsOf(flag.name, of, filters));
  const hasAll = (audience: Audience): boolean =>
    audience.length === 0 || isDeepStrictEqual(audience, wanted);
  let audience = findShare(reached, wanted, by);
  const from = audience < 0 ? null : (shareIn(audiences[audience]!)!.percentage as number);
  if (audience < 0) {
    const share = { filter: 'percentage', percentage: 0, ...(by && { by }) };
    audience = audiences.push([...prerequisites, ...(wanted ?? []), share]) - 1;
  }
  const now = reached.some(hasAll) ? 100 : (from ?? 0);
  const next = steps.find((step) => step > now);
  if (next === undefined)
    throw refusal(`${quote(flag.name)} is at ${now}% already, and no step is above that.`);
  // At 100% nobody is left to compare with, so something less must be watched first.
  const percentage = next < 100 ? next : now;
  if (percentage === 0) throw refusal('it needs a step below 100% to watch.');
  return {
    plan: {
      steps: [...steps],
      every: every as number,
      visitors: visitors ?? DEFAULT_VISITORS,
      mayMoveOn: visitors === undefined,
      goal: typeof goal === 'object' ? [...goal] : (goal ?? null),
      audience,
      from,
      percentage,
    },
    rule: withPercentage(toRule(audiences), audience, percentage),
  };
}
