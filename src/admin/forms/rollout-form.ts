import type { Engine } from '../../features/engine';
import { prerequisitesOf, withoutPrerequisites } from '../../features/overrides/prerequisites';
import { recentRollout, shareIn } from '../../features/history/rollout-entry';
import { ruleOfAudience, toAudiences } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { Definitions, FlagDefinition } from '../../rules/flag';
import type { Settings } from '../../monitor/rollouts/plan';
import type { Rollouts } from '../../monitor/rollouts/rollouts';
import { flagUnder } from '../../features/overrides/flag-under';
import { keyOf } from '../editing/flag-editor';
import { badRequest } from '../request/refusals';
import { audienceInWords } from '../../rules/words/audience-words';
import type { Wording } from '../../rules/words/rule-words';
import type { Fields } from './field';

const STEPS = [1, 5, 25, 50, 100];

/** What the form starts with: the steps that are left for the audience that it offers first. */
export const rolloutValues = ([first]: readonly Reach[]): Fields => ({
  steps: STEPS.filter((step) => step > first!.from || step === 100).join(', '),
  every: '1',
  unit: 'h',
});

/** The answers to the form's question about signing in. An older form sends `on`. */
const BY: Record<string, string | undefined> = { visitor: 'visitor', user: 'user', on: 'user' };

interface Reach {
  key: string;
  label: string;
  of: Rule;
  /** Its percentage now. */
  from: number;
}

/** Whom a rollout can go to: an audience that has a percentage, everyone, or a segment. */
export function reachesOf(
  flag: FlagDefinition,
  { segments }: Definitions,
  wording: Wording,
): Reach[] {
  const isShare = ({ filter }: Rule): boolean => filter === 'percentage';
  const prerequisites = prerequisitesOf(flag, wording.filters);
  const widened = toAudiences(flag.rule)
    .map((audience) => withoutPrerequisites(audience, prerequisites))
    .filter((audience) => audience.filter(isShare).length === 1);
  const others = [[], ...[...segments.keys()].map((segment) => [{ filter: 'segment', segment }])];
  const reaches = [...widened, ...others].map((audience): Reach => {
    const conditions = audience.filter((rule) => !isShare(rule));
    const words = audienceInWords(audience, wording);
    const label = widened.includes(audience) ? `Widen: ${words}` : words;
    const from = Number(shareIn(audience)?.percentage ?? 0);
    return { key: keyOf(conditions), label, of: ruleOfAudience(conditions), from };
  });
  return reaches.filter(({ key }, index) => reaches.findIndex((it) => it.key === key) === index);
}

const FIELD_ADVICE = {
  steps: 'The steps must be up to 20 rising numbers from 0.01 to 100, such as 5, 25, 100.',
  every: 'The time for a step must be a whole number, and come to at most 30 days.',
  visitors: 'The visitors for each step must be a whole number from 1 to 10,000, or left empty.',
  goal: 'The goal must be the address of a page, such as /orders/:id/thanks.',
};

/** With or without separators between the thousands. */
const countIn = (text = ''): number =>
  /^(\d+|\d{1,3}([,.\s']\d{3})+)$/.test(text.trim()) ? Number(text.replace(/\D/g, '')) : NaN;

/** A goal may be pasted as a whole URL, with someone's id in it, or typed without its first slash. */
const pathIn = (goal: string): string =>
  goal
    .replace(/^https?:\/\/[^/]*|\?\w*=.*$/g, '')
    .replace(/^\/?/, '/')
    .replace(/(?<=\/)(\d+|[\da-f-]{24,})(?=\/|$)/gi, ':id');

export function readRollout(
  typed: Fields,
  reaches: readonly Reach[],
  { wrongSetting }: Rollouts,
): Settings {
  const reach = reaches.find(({ key }) => key === typed.reach);
  if (!reach) throw badRequest('The flag has changed. Choose whom to roll it out to again.');
  const { unit = '', goal = '', by = '' } = typed;
  const steps = (typed.steps?.match(/[^\s,;%]+/g) ?? []).map(Number);
  const [every, visitors] = [countIn(typed.every), countIn(typed.visitors)];
  const settings = {
    steps,
    every: `${every}${unit}`,
    ...(typed.visitors?.trim() && { visitors }),
    ...(goal.trim() && { goal: pathIn(goal.trim()) }),
  };
  const wrong = wrongSetting(settings);
  if (wrong) throw badRequest(FIELD_ADVICE[wrong as keyof typeof settings]);
  if (steps.at(-1)! <= reach.from || (steps[0] === 100 && reach.from === 0))
    throw badRequest(
      `The flag is at ${reach.from}% there. Give it a step above that${reach.from ? '' : ', and below 100'}.`,
    );
  return {
    ...settings,
    of: reach.of,
    ...(Object.hasOwn(BY, by) && { by: BY[by] }),
  };
}

/** The plan of the flag's rollout, if it was rolled back and the rule is still as that left it. */
export function settingsOfRollback(engine: Engine, name: string): Settings | undefined {
  const entry = recentRollout(engine, name);
  if (entry?.state !== 'rolled-back') return undefined;
  if (entry.settings) return entry.settings;
  const failed = flagUnder(engine, name, engine.lastChange(name)!.before);
  const audience = toAudiences(failed.rule)[entry.audience] ?? [];
  const share = shareIn(audience);
  if (!share) throw badRequest('The flag has changed since. Start a new guarded rollout.');
  const { steps, every, visitors, mayMoveOn, goal } = entry;
  return {
    steps,
    every,
    ...(!mayMoveOn && { visitors }),
    ...(goal && { goal }),
    of: ruleOfAudience(audience.filter((rule) => rule !== share)),
    ...(share.by !== undefined && { by: share.by as string }),
  };
}
