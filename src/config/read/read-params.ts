import type { Filter } from '../../rules/filter';
import { toData, type Place, type Value } from '../../rules/values';
import { markVariable } from '../../rules/variable-marks';
import { fold, joinWords, nearest, quote } from '../../support/words';
import { customSwitchAdvice, misleadingText, switchAdvice } from '../advice/foreign-syntax';
import type { Keyed, ParamReader } from './param-reader';
import { resolveVariable, type Unset } from './read-variable';

export interface Params {
  params: Record<string, unknown>;
  /** A variable that is not set. Its parameter is left out of `params`. */
  unset?: Unset;
  /** What can be read, but was likely meant otherwise. */
  oddities: [place: Place, message: string][];
}

/** A custom filter's parameters are its own business, so they are passed on as they are. */
export function readCustomParams(
  entries: Keyed,
  fields: readonly string[],
  reader: ParamReader,
): Params {
  const given = [...entries.values()];
  const oddities: Params['oddities'] = [];
  for (const entry of given) {
    // Read as a parameter, a misspelt `except` would turn the flag on for those it names.
    const isExcept = nearest(entry.key, [...fields, 'accept', 'except']) === 'except';
    const advice = isExcept ? 'Did you mean "except"?' : customSwitchAdvice(entry);
    const cause = `${quote(entry.key)} in ${reader.owner} is passed to its filter.`;
    if (advice) oddities.push([entry.place, `${cause} ${advice}`]);
  }
  const params = Object.fromEntries(given.map(({ key, value }) => [key, toData(value)]));
  return { params, oddities };
}

/** Checks the parameters of the built-in filter that is named `at`. */
export function readParams(
  at: Value,
  filter: Filter,
  entries: Keyed,
  fields: readonly string[],
  reader: ParamReader,
): Params | undefined {
  const checks = typeof filter.params === 'object' ? filter.params : {};
  const missing = (filter.required ?? []).filter((key) => !entries.has(fold(key)));
  const params: Params['params'] = {};
  const oddities: Params['oddities'] = [];
  let unset: Unset | undefined;
  for (const key in checks) {
    const entry = entries.get(fold(key));
    if (!entry) continue;
    entries.delete(fold(key));
    const value = resolveVariable(entry.value, reader);
    markVariable(params, key, value);
    if (value?.kind === 'unset') unset ??= value;
    else params[key] = value && checks[key]!(value, reader, key);
    if (params[key]) oddities.push(...oddTextIn(key, value as Value, params[key], reader));
  }
  if (entries.size > 0) {
    const known = Object.keys(checks);
    const takes = `"${filter.name}" takes ${joinWords(known, 'and') || 'no parameters'}.`;
    const besideRule =
      filter.name === 'disabled' ? undefined : 'Remove it, and the filter decides.';
    for (const entry of entries.values()) {
      reader.failUnknownKey(entry, [...known, ...fields], switchAdvice(entry, besideRule) ?? takes);
    }
    return undefined;
  }
  for (const key of missing) {
    const fix = `Write { filter: ${filter.name}, ${key}: … }.`;
    reader.fail(at, `The filter "${filter.name}" has no "${key}"`, fix);
  }
  const isValid = missing.length === 0 && !Object.values(params).includes(undefined);
  return isValid ? { params, unset, oddities } : undefined;
}

function oddTextIn(
  key: string,
  value: Value,
  checked: unknown,
  reader: ParamReader,
): Params['oddities'] {
  const [item, advice] = misleadingText(key, value, checked) ?? [];
  if (!item) return [];
  // A variable's value may be a secret, and the dashboard shows this message.
  const what = item.variable ? `The value of ${item.variable}` : quote(item.text);
  return [[item.place, `${what} in ${reader.owner} is read exactly as written. ${advice}`]];
}
