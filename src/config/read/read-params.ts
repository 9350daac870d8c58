import type { Filter } from '../../rules/filter';
import { toData, type Value } from '../../rules/values';
import { fold, joinWords, nearest, quote } from '../../support/words';
import { customSwitchAdvice, misleadingTexts, switchAdvice } from '../advice/foreign-syntax';
import type { Keyed, ParamReader } from './param-reader';
import { resolveVariable, type Unset } from './read-variable';

export interface Params {
  params: Record<string, unknown>;
  /** A variable that is not set. Its parameter is left out of `params`. */
  unset?: Unset;
}

/** A custom filter's parameters are its own business, so they are passed on as they are. */
export function readCustomParams(
  entries: Keyed,
  fields: readonly string[],
  reader: ParamReader,
): Params {
  const given = [...entries.values()];
  for (const entry of given) {
    // Read as a parameter, a misspelt `except` would turn the flag on for those it names.
    const isExcept = nearest(entry.key, fields) === 'except';
    const advice = isExcept ? 'Did you mean "except"?' : customSwitchAdvice(entry);
    if (!advice) continue;
    const cause = `${quote(entry.key)} in ${reader.owner} is passed to its filter.`;
    reader.problems.warn(entry.place, `${cause} ${advice}`);
  }
  return { params: Object.fromEntries(given.map(({ key, value }) => [key, toData(value)])) };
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
  let unset: Unset | undefined;
  for (const key in checks) {
    const entry = entries.get(fold(key));
    if (!entry) continue;
    entries.delete(fold(key));
    const value = resolveVariable(entry.value, reader);
    if (value?.kind === 'unset') unset ??= value;
    else params[key] = value && checks[key]!(value, reader, key);
    if (params[key] && reader.variables) warnOfTexts(key, value as Value, params[key], reader);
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
  return isValid ? { params, unset } : undefined;
}

function warnOfTexts(key: string, value: Value, checked: unknown, reader: ParamReader): void {
  for (const [{ place, text }, advice] of misleadingTexts(key, value, Array.isArray(checked))) {
    const cause = `${quote(text)} in ${reader.owner} is read as one value, exactly as written.`;
    reader.problems.warn(place, `${cause} ${advice}`);
  }
}
