import { describeValue, type Keyed, type Reader } from '../../rules/params';
import type { Value } from '../../rules/values';
import { isVariable, type Variables } from './variables';

const isName = (text: string): boolean => /^(?!process\.env\.)[\p{L}_][\p{L}\d_.-]*$/u.test(text);

export interface VariableReader extends Reader {
  /** Absent for an override, which may not read any. */
  readonly variables?: Variables;
}

/** A variable that has neither a value nor a default, where that is allowed. */
export interface Unset {
  readonly kind: 'unset';
  readonly name: string;
}

/** The value itself, or what it stands for if it is `{ env: NAME }`. */
export function resolveVariable(value: Value, reader: VariableReader): Value | Unset | undefined {
  if (value.kind !== 'map' || !isVariable(value)) return value;
  return readVariable(reader.keyed(value), reader);
}

/** The variable's text, or else its default. `fields` are the other keys that could be here. */
export function readVariable(
  entries: Keyed,
  reader: VariableReader,
  fields: readonly string[] = [],
): Value | Unset | undefined {
  const { variables } = reader;
  const { value: named } = entries.get('env')!;
  const at = { place: named.place };
  // Otherwise anyone who can edit a flag could read the process's secrets.
  if (!variables) {
    const fix = 'Only the config can read environment variables. Write the value itself.';
    return reader.fail(at, '"env" is not allowed in an override', fix);
  }
  if (!reader.hasOnly(entries, ['env', 'default'], 'A variable', fields)) return undefined;
  if (named.kind !== 'scalar' || named.value === null || !isName(named.text)) {
    const fix = "It must be a variable's name alone, like FEATURE_LISTS.";
    return reader.fail(at, `"env" is ${describeValue(named)}`, fix);
  }

  const name = named.text;
  const value = variables.get(name, named.place) ?? entries.get('default')?.value;
  if (value) return resolveVariable(value, reader);
  if (!variables.areRequired) return { kind: 'unset', name };
  const fix = 'Set it, or add a "default" beside "env".';
  return reader.fail(at, `The environment variable ${name} is not set, and is needed`, fix);
}
