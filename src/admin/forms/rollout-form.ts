import { DEFAULT_STEPS, shareIn } from '../../features/history/rollout-entry';
import { prerequisitesOf, withoutPrerequisites } from '../../features/overrides/prerequisites';
import type { Settings } from '../../monitor/rollouts/plan';
import type { Rollouts } from '../../monitor/rollouts/rollouts';
import { ruleOfAudience, toAudiences } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import { audienceInWords } from '../../rules/words/audience-words';
import { groupBy } from '../../support/group-by';
import { keyOf } from '../editing/flag-editor';
import type { AdminRequest } from '../request/admin-request';
import { badRequest } from '../request/refusals';
import type { Fields } from './field';

/** What the form starts with: the steps that are left for the audience that it offers first. */
export const rolloutValues = ([first]: readonly Target[]): Fields => ({
  steps: DEFAULT_STEPS.filter((step) => step > first!.from || step === 100).join(', '),
  every: '1',
  unit: 'h',
});

interface Target {
  key: string;
  label: string;
  of: Rule;
  /** Its percentage now. */
  from: number;
}

/** Whom a rollout can go to: an audience that has a percentage, everyone, or a segment. */
export function targetsOf({ engine, flag, wording }: AdminRequest): Target[] {
  const prerequisites = prerequisitesOf(flag, engine.filters);
  const widened = toAudiences(flag.rule)
    .map((audience) => withoutPrerequisites(audience, prerequisites))
    .filter(shareIn);
  const segments = [...engine.snapshot.definitions.segments.keys()];
  const others = [[], ...segments.map((segment) => [{ filter: 'segment', segment }])];
  const targets = [...widened, ...others].map((audience): Target => {
    const share = shareIn(audience);
    const conditions = audience.filter((rule) => rule !== share);
    const label = (share ? 'Widen: ' : '') + audienceInWords(audience, wording);
    const from = Number(share?.percentage ?? 0);
    return { key: keyOf(conditions), label, of: ruleOfAudience(conditions), from };
  });
  return [...groupBy(targets, ({ key }) => key).values()].map(([first]) => first!);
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
  targets: readonly Target[],
  { wrongSetting }: Rollouts,
): Settings {
  const target = targets.find(({ key }) => key === typed.reach);
  if (!target) throw badRequest('The flag has changed. Choose whom to roll it out to again.');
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
  if (steps.at(-1)! <= target.from || (steps[0] === 100 && target.from === 0))
    throw badRequest(
      `The flag is at ${target.from}% there. Give it a step above that${target.from ? '' : ', and below 100'}.`,
    );
  return { ...settings, of: target.of, ...((by === 'user' || by === 'visitor') && { by }) };
}
