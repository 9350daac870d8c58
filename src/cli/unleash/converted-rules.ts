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

/** The result of `convert`. If it has no equal here, `lose` is told why, and the result is `undefined`. */
export function attempt<T>(convert: () => T, lose: (cause: string) => void): T | undefined {
  try {
    return convert();
  } catch (error) {
    if (!(error instanceof Unconvertible)) throw error;
    lose(error.message);
    return undefined;
  }
}

function combine(filter: 'any' | 'all', rules: ConvertedRule[]): ConvertedRule {
  const deciding = filter === 'any';
  if (rules.includes(deciding)) return deciding;
  const of = rules
    .filter((rule) => typeof rule !== 'boolean')
    .flatMap((rule) => (rule.filter === filter ? (rule.of as RuleData[]) : [rule]));
  return of.length > 1 ? { filter, of } : (of[0] ?? !deciding);
}

export const anyOf = (rules: ConvertedRule[]): ConvertedRule => combine('any', rules);
export const allOf = (rules: ConvertedRule[]): ConvertedRule => combine('all', rules);

export function not(rule: ConvertedRule): ConvertedRule {
  if (typeof rule === 'boolean') return !rule;
  return rule.filter === 'not' ? (rule.of as RuleData) : { filter: 'not', of: rule };
}

export function toRule(rule: ConvertedRule): RuleData {
  return typeof rule === 'boolean' ? { filter: rule ? 'enabled' : 'disabled' } : rule;
}

const filters = new FilterRegistry();

/** Puts a rule through the config's own checks, so that one odd value can't spoil the file. */
export function checked(rule: ConvertedRule): ConvertedRule {
  const problems = new Problems();
  try {
    readFlag(fromObject(rule, '', problems), new RuleReader(problems, filters, 'it'));
    problems.throwIfAny();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    throw new Unconvertible(`it would not load (${error.problems[0]!.message})`, { cause: error });
  }
  if (typeof rule === 'boolean' || problems.mistakes.length === 0) return rule;
  // Unleash compares a value such as "a,b" or "$A" as it stands.
  const { of } = rule as { of?: RuleData | RuleData[] };
  if (!of) return { ...rule, asWritten: true };
  return { ...rule, of: Array.isArray(of) ? of.map(checked) : checked(of) };
}
