import { fromObject } from '../../config/parse/from-object';
import { Problems } from '../../config/problems';
import { readFlag } from '../../config/read/read-flag';
import { RuleReader } from '../../config/read/rule-reader';
import { FilterRegistry } from '../../rules/registry';
import { ConfigError } from '../../support/errors';

export interface RuleData {
  filter: string;
  [param: string]: unknown;
}

/** A rule being put together. A boolean is one that always or never holds. */
export type ConvertedRule = RuleData | boolean;

/** Something that has no equal here. The message completes "because…". */
export class Unconvertible extends Error {}

function combine(filter: 'any' | 'all', drafts: ConvertedRule[]): ConvertedRule {
  const deciding = filter === 'any';
  if (drafts.includes(deciding)) return deciding;
  const of = drafts
    .filter((draft) => typeof draft !== 'boolean')
    .flatMap((rule) => (rule.filter === filter ? (rule.of as RuleData[]) : [rule]));
  return of.length > 1 ? { filter, of } : (of[0] ?? !deciding);
}

export const anyOf = (drafts: ConvertedRule[]): ConvertedRule => combine('any', drafts);
export const allOf = (drafts: ConvertedRule[]): ConvertedRule => combine('all', drafts);

export function not(draft: ConvertedRule): ConvertedRule {
  if (typeof draft === 'boolean') return !draft;
  return draft.filter === 'not' ? (draft.of as RuleData) : { filter: 'not', of: draft };
}

export function toRule(draft: ConvertedRule): RuleData {
  return typeof draft === 'boolean' ? { filter: draft ? 'enabled' : 'disabled' } : draft;
}

const filters = new FilterRegistry();

/** Puts a draft through the config's own checks, so that one odd value can't spoil the file. */
export function checked(draft: ConvertedRule): ConvertedRule {
  const problems = new Problems();
  try {
    readFlag(fromObject(draft, '', problems), new RuleReader(problems, filters, 'it'));
    problems.throwIfAny();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    throw new Unconvertible(`it would not load (${error.problems[0]!.message})`, { cause: error });
  }
  if (typeof draft === 'boolean' || problems.mistakes.length === 0) return draft;
  // Unleash compares a value such as "a,b" or "$A" as it stands.
  const { of } = draft as { of?: RuleData | RuleData[] };
  if (!of) return { ...draft, asWritten: true };
  return { ...draft, of: Array.isArray(of) ? of.map(checked) : checked(of) };
}
