// Overrides as the data that a store keeps. Joining them checks nothing, so a part that this process
// can't read, such as an exception with a filter that it lacks, is kept as it is.
import type { FlagPatch } from '../../config/read/read-flag';
import { readOverrideData } from '../../config/read/read-override';
import { fieldNamed } from '../../rules/fields';
import { FilterRegistry } from '../../rules/registry';
import { isObject } from '../../support/arguments';
import { ConfigError } from '../../support/errors';
import { fold } from '../../support/words';
import type { RuleInput } from '../history/change';

type Pairs = [key: string, value: unknown][];

const BUILT_IN = new FilterRegistry();
/** An entry can have only one of these two. */
const RIVALS: Record<string, string> = { expires: 'permanent', permanent: 'expires' };

const has = (pairs: Pairs, name: string): boolean => pairs.some(([key]) => fold(key) === name);

function takesField(pairs: Pairs, key: string): boolean {
  const filter = pairs.find(([each]) => fold(each) === 'filter')?.[1];
  return !!fieldNamed(key, typeof filter === 'string' && !BUILT_IN.find(filter));
}

function split(override: RuleInput | null): { rule: Pairs; fields: Pairs } {
  if (override === null) return { rule: [], fields: [] };
  const whole = Array.isArray(override) ? { filter: 'any', of: override } : { filter: override };
  const pairs = Object.entries(isObject(override) ? override : whole);
  return {
    rule: pairs.filter(([key]) => !takesField(pairs, key)),
    fields: pairs.filter(([key]) => takesField(pairs, key)),
  };
}

/** The parts that an override replaces. `undefined` if there is none, or it can't be read here. */
export function readablePatch(override: unknown, filters: FilterRegistry): FlagPatch | undefined {
  if (override === null || override === undefined) return undefined;
  try {
    return readOverrideData('', override, filters);
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

/** The override's own rule, without its fields. `undefined` if it leaves the rule to the file. */
export function ownRuleOf(override: RuleInput | null): RuleInput | undefined {
  const { rule } = split(override);
  return rule.length > 0 ? Object.fromEntries(rule) : undefined;
}

/** `before`, with only what `given` names replaced. */
export function merged(before: RuleInput | null, given: RuleInput): RuleInput {
  const [old, now] = [split(before), split(given)];
  const rule = now.rule.length > 0 ? now.rule : old.rule;
  const kept = old.fields.filter(
    ([key]) =>
      takesField(rule, key) &&
      !has(now.fields, fold(key)) &&
      !has(now.fields, RIVALS[fold(key)] ?? ''),
  );
  if (kept.length === 0 && (now.rule.length > 0 || rule.length === 0)) return given;
  return Object.fromEntries([...rule, ...kept, ...now.fields]);
}
