import { isDeepStrictEqual } from 'node:util';
import type { Rule } from '../../rules/filter';
import type { Definitions } from '../../rules/flag';
import { describeValue, type Keyed, type Reader } from '../../rules/params';
import { fromVariable, type Place, type ScalarValue, type Value } from '../../rules/values';
import { fold } from '../../support/words';

/** Kept beside the rules, so that a rule equals the same rule with the values written out. */
const namesReadBy = new WeakMap<Rule, string[]>();

type Read = () => Rule | undefined;

/** Whether a value is `{ env: NAME }`. Beside `filter`, `env` is that filter's own parameter. */
export function isVariable(value: Value): boolean {
  const keys = value.kind === 'map' ? value.entries.map(({ key }) => fold(key)) : [];
  return keys.includes('env') && !keys.includes('filter');
}

/** For a flag's entry or a segment's rule. Two that read other variables differ, even if equal now. */
export function isSameEntry(a: unknown, b: unknown): boolean {
  const names = (entry: unknown): string[][] => [
    variablesOf({ rule: entry as Rule }),
    variablesOf(entry as { rule?: Rule }),
  ];
  return isDeepStrictEqual([a, names(a)], [b, names(b)]);
}

/** The names of the environment variables that a flag's own rules read. */
export function variablesOf({ rule, except }: { rule?: Rule; except?: Rule | null }): string[] {
  return [...new Set([rule, except].flatMap((each) => (each && namesReadBy.get(each)) ?? []))];
}

/** Those of a flag's variables that this process lacks. Where the app runs, they may well be set. */
export const unsetVariablesOf = (flag: { rule: Rule; except?: Rule }): string[] =>
  variablesOf(flag).filter((name) => fromVariable(name, process.env[name] ?? '', 0).text === '');

/**
 * The environment variables of one load. Every rule is first read as if none were set, which checks
 * the defaults. Only the rules in force are then read again, so no other rule needs its variables.
 */
export class Variables {
  /** Whether it is a mistake, by now, for a variable to have no value. */
  areRequired = false;
  /** Of those that were read and are set. */
  readonly texts = new Map<string, string>();
  #values: NodeJS.ProcessEnv = {};
  #namesRead: string[] = [];
  readonly #reads = new Map<Rule, Read>();

  get areUsed(): boolean {
    return this.#reads.size > 0;
  }

  get(name: string, place: Place): ScalarValue | undefined {
    this.#namesRead.push(name);
    const text = Object.hasOwn(this.#values, name) ? this.#values[name] : undefined;
    const value = fromVariable(name, text ?? '', place);
    if (value.text === '') return undefined;
    this.texts.set(name, value.text);
    return value;
  }

  /** Reads a whole rule, and remembers how if it has a variable in it. */
  track(read: Read): Rule | undefined {
    this.#namesRead = [];
    const rule = read();
    if (rule && this.#namesRead.length > 0) {
      namesReadBy.set(rule, this.#namesRead);
      this.#reads.set(rule, read);
    }
    return rule;
  }

  /** The same definitions, with the values that the variables have in this process. */
  fillIn({ flags, segments }: Definitions, { required }: { required: boolean }): Definitions {
    this.#values = process.env;
    this.areRequired = required;
    // A rule that fails has recorded its problem, so what stands in for it is never used.
    const filled = (rule: Rule): Rule => {
      const read = this.#reads.get(rule);
      return (read && this.track(read)) ?? rule;
    };
    return {
      flags: mapValues(flags, (flag) => ({
        ...flag,
        rule: filled(flag.rule),
        ...(flag.except && { except: filled(flag.except) }),
      })),
      segments: mapValues(segments, filled),
    };
  }
}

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

function mapValues<T>(map: ReadonlyMap<string, T>, change: (value: T) => T): Map<string, T> {
  return new Map([...map].map(([key, value]) => [key, change(value)]));
}
