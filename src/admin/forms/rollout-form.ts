import type { Engine } from '../../features/engine';
import { prerequisitesOf, withoutPrerequisites } from '../../features/prerequisites';
import { recentRollout, shareIn } from '../../features/rollout-entry';
import { ruleOfAudience, toAudiences } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { Definitions, FlagDefinition } from '../../rules/flag';
import type { Settings } from '../../monitor/rollouts/plan';
import { definitionWith } from '../describe/describe-override';
import { keyOf } from '../editing/flag-editor';
import { badRequest } from '../request/refusals';
import { audienceInWords } from '../../rules/words/audience-words';
import type { Wording } from '../../rules/words/rule-words';
import type { Fields } from './field';

export const ROLLOUT_VALUES = { steps: '1, 5, 25, 50, 100', every: '1', unit: 'h' };

/** The answers to the form's question about signing in. An older form sends `on`. */
const BY: Record<string, string | undefined> = { visitor: 'visitor', user: 'user', on: 'user' };

interface Reach {
  key: string;
  label: string;
  of: Rule;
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
    return { key: keyOf(conditions), label, of: ruleOfAudience(conditions) };
  });
  return reaches.filter(({ key }, index) => reaches.findIndex((it) => it.key === key) === index);
}

export function readRollout(typed: Fields, reaches: readonly Reach[]): Settings {
  const reach = reaches.find(({ key }) => key === typed.reach);
  if (!reach) throw badRequest('The flag has changed. Choose whom to roll it out to again.');
  const { steps = '', every = '', unit = '', visitors, goal, by = '' } = typed;
  if (!/^\d+$/.test(every.trim())) throw badRequest('The time for a step must be a whole number.');
  return {
    steps: (steps.match(/[^\s,;%]+/g) ?? []).map(Number),
    every: every.trim() + unit,
    ...(visitors && { visitors: Number(visitors) }),
    ...(goal && { goal }),
    of: reach.of,
    ...(Object.hasOwn(BY, by) && { by: BY[by] }),
  };
}

/** The plan of the flag's rollout, if the last thing to happen to the flag was its rollback. */
export function settingsOfRollback(engine: Engine, name: string): Settings | undefined {
  const entry = recentRollout(engine, name);
  if (entry?.state !== 'rolled-back') return undefined;
  const failed = definitionWith(engine, name, engine.lastChange(name)!.before);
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
