import type { Filter } from '../../rules/filter';
import { toData, type Place, type Value } from '../../rules/values';
import type { VariableNames } from '../../rules/variable-marks';
import { fold, joinWords, quote } from '../../support/words';
import type { Keyed } from '../../rules/params';
import { oddKeyAdvice, oddTextAdvice } from '../advice/odd-params';
import { resolveVariable, type Unset, type VariableReader } from './variables';

export interface Params {
  params: Record<string, unknown>;
  /** Those that hold the value of an environment variable. */
  fromVariables: VariableNames;
  /** A variable that is not set. Its parameter is left out of `params`. */
  unset?: Unset;
  /** What can be read, but was likely meant otherwise. */
  oddities: { place: Place; subject: string; advice: string }[];
}

/** A custom filter's parameters are its own business, so they are passed on as they are. */
export function readCustomParams(entries: Keyed, fields: readonly string[]): Params {
  const given = [...entries.values()];
  const oddities = given.flatMap((entry) => {
    const advice = oddKeyAdvice(entry, fields);
    return advice ? { place: entry.place, subject: `The key ${quote(entry.key)}`, advice } : [];
  });
  const params = Object.fromEntries(given.map(({ key, value }) => [key, toData(value)]));
  return { params, fromVariables: {}, oddities };
}

/** Checks the parameters of the built-in filter that is named `at`. */
export function readParams(
  at: Value,
  filter: Filter,
  entries: Keyed,
  fields: readonly string[],
  reader: VariableReader,
): Params | undefined {
  const checks = typeof filter.params === 'object' ? filter.params : {};
  const { required = [], requiredOneOf } = filter;
  const choices = [...required.map((key) => [key]), ...(requiredOneOf ? [requiredOneOf] : [])];
  const missing = choices.filter((keys) => !keys.some((key) => entries.has(fold(key))));
  const read: Params = { params: {}, fromVariables: {}, oddities: [] };
  for (const key in checks) {
    const entry = entries.get(fold(key));
    if (!entry) continue;
    entries.delete(fold(key));
    const value = resolveVariable(entry.value, reader);
    if (value?.kind === 'unset') {
      read.unset ??= value;
      continue;
    }
    if (value?.kind === 'scalar' && value.variable) read.fromVariables[key] = value.variable;
    read.params[key] = value && checks[key]!(value, reader, key);
    if (read.params[key]) read.oddities.push(...firstOddText(key, value!, read.params[key]));
  }
  if (!reader.hasOnly(entries, Object.keys(checks), `"${filter.name}"`, fields)) return undefined;
  for (const keys of missing) {
    const fix = `Write { filter: ${filter.name}, ${keys[0]}: … }.`;
    reader.fail(at, `The filter "${filter.name}" has no ${joinWords(keys.map(quote), 'or')}`, fix);
  }
  return missing.length > 0 || Object.values(read.params).includes(undefined) ? undefined : read;
}

function firstOddText(key: string, value: Value, checked: unknown): Params['oddities'] {
  for (const item of value.kind === 'list' ? value.items : [value]) {
    if (item.kind !== 'scalar') continue;
    const advice = oddTextAdvice(key, item, value, checked);
    if (!advice) continue;
    // A variable's value may be a secret, and the dashboard shows this message.
    const subject = item.variable ? `The value of ${item.variable}` : quote(item.text);
    return [{ place: item.place, subject, advice }];
  }
  return [];
}
