import { isOffForAll } from '../../rules/audiences';
import type { FilterRegistry } from '../../rules/registry';
import { toData, type Value } from '../../rules/values';
import { ConfigError } from '../../support/errors';
import { quote } from '../../support/words';
import { fromObject } from '../parse/from-object';
import { Problems } from '../problems';
import { readFlag, type FlagPatch } from './read-flag';
import { RuleReader } from './rule-reader';

/** Checks an override as an environment's entry is checked. Throws a `ConfigError`. */
export function readOverride(
  name: string,
  value: Value,
  problems: Problems,
  filters: FilterRegistry,
): FlagPatch {
  const reader = new RuleReader(problems, filters, `flag ${quote(name)}`);
  const patch = readFlag(value, reader, { ruleIsOptional: true });
  if (patch && Object.keys(patch).length === 0) reader.fail(value, 'No rule', 'Give it one.');
  if (patch && 'locked' in patch)
    reader.fail(value, '"locked" is set', 'Only the file can set it.');
  problems.throwIfAny();
  // A kill may keep an exception that has a mistake, since nobody gets the flag either way.
  const { mistakes } = problems;
  if (mistakes.length > 0 && !(patch!.rule && isOffForAll(patch!.rule)))
    throw new ConfigError(mistakes);
  return patch!;
}

export function checkOverrideData(name: string, data: unknown, filters: FilterRegistry): FlagPatch {
  const problems = new Problems();
  return readOverride(name, fromObject(data, 'rule', problems), problems, filters);
}

const alreadyRead = new WeakMap<object, { patch: FlagPatch; filters: FilterRegistry }>();

/** For data that nobody will alter. It is read once, since a list in it may be long. */
export function readOverrideData(name: string, data: unknown, filters: FilterRegistry): FlagPatch {
  if (typeof data !== 'object' || !data) return checkOverrideData(name, data, filters);
  if (alreadyRead.get(data)?.filters !== filters)
    alreadyRead.set(data, { patch: checkOverrideData(name, data, filters), filters });
  return alreadyRead.get(data)!.patch;
}

/** What a store will give back for this rule: JSON, and nothing that the caller can still alter. */
export function asStored(rule: unknown): unknown {
  const problems = new Problems();
  const data = toData(fromObject(rule, 'rule', problems));
  const json = JSON.stringify(data, (key, value: unknown) => {
    if (typeof value !== 'number' || Number.isFinite(value)) return value;
    return problems.error('rule', `${quote(key)} is ${value}, which a store can't keep.`);
  });
  problems.throwIfAny();
  return JSON.parse(json);
}
