import { fold, quote } from '../support/words';
import { orType, ref, SCALAR, type JsonSchema } from './json-schema';
import { meaningsOf } from './date-spellings';
import { fromVariable, isEmpty } from './values';
import type { Entry, MapValue, Place, Rule, Value } from './values';

/** A mapping's entries by folded key. */
export type Keyed = Map<string, Entry>;

/** What the config loader lends to a parameter's check. */
export interface Reader {
  /** Records a problem. The reader adds which flag it is in, between `cause` and `fix`. */
  fail(at: { place: Place }, cause: string, fix?: string): undefined;
  /** Records each entry that is not one of `keys`. `fields` could also have been meant. */
  hasOnly(entries: Keyed, keys: string[], taker: string, fields?: readonly string[]): boolean;
  keyed(map: MapValue): Keyed;
  rule(value: Value): Rule | undefined;
  /** A rule that is not inside another. */
  wholeRule(value: Value): Rule | undefined;
}

/** Checks one parameter. Gives `undefined` only after recording why. */
type Check<T> = (value: Value, reader: Reader, key: string) => T | undefined;

/** A check, with the usual spelling of what it accepts, for editors. */
export type Param<T> = Check<T> & { readonly schema: JsonSchema };

/** A parameter with the sentence that an editor shows for it. */
export type Described<T> = Param<T> & { readonly description: string };

export function param<T>(schema: JsonSchema, check: Check<T>): Param<T> {
  return Object.assign(check, { schema });
}

export function described<T>(check: Param<T>, description: string): Described<T> {
  // A new function, since many parameters share one check.
  const own = param<T>(check.schema, (value, reader, key) => check(value, reader, key));
  return Object.assign(own, { description });
}

export const TRUE_WORDS = ['true', 'on', 'yes'];
export const FALSE_WORDS = ['false', 'off', 'no'];

const TIME: JsonSchema = { type: 'string', pattern: String.raw`\d{4}` };
const AMOUNT = /^\s*((?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*%?\s*$/i;
/** Escaped, since one such character in a bundle makes V8 keep all of it at two bytes a letter. */
const CURLY_QUOTED = /^[\u2018\u2019\u201c-\u201e\xab].*[\u2018\u2019\u201c\u201d\xbb]$/s;
/** The two joiners are part of words in Persian and in Indic scripts. */
const INVISIBLE = /^\s|\s$|(?![\u200c\u200d])\p{Cf}/u;

export function describeValue(value: Value): string {
  if (value.kind !== 'scalar') return value.kind === 'list' ? 'a list' : 'a mapping';
  return isEmpty(value) ? 'empty' : quote(value.text);
}

export function expected(
  value: Value,
  reader: Reader,
  key: string,
  description: string,
): undefined {
  return reader.fail(value, `"${key}" is ${describeValue(value)}`, `It must be ${description}.`);
}

/** Text for people to read. */
export const prose: Param<string> = param(SCALAR, (value, reader, key) =>
  value.kind === 'scalar' && !isEmpty(value)
    ? value.text
    : expected(value, reader, key, 'text. Put it in quotes if it has punctuation'),
);

/** Text that is compared, so a pasted-in stray character would silently match nobody. */
export const text: Param<string> = param(SCALAR, (value, reader, key) => {
  if (value.kind !== 'scalar' || isEmpty(value)) {
    return expected(value, reader, key, 'a single value');
  }
  const isLossy =
    typeof value.place === 'string' &&
    typeof value.value === 'number' &&
    Math.abs(value.value) > Number.MAX_SAFE_INTEGER;
  if (isLossy) {
    return reader.fail(value, `The number ${value.text} has lost digits`, 'Give it as a string.');
  }
  if (value.bare && CURLY_QUOTED.test(value.text)) {
    return reader.fail(value, `Curly quotes around ${quote(value.text)}`, 'Use straight quotes.');
  }
  if (value.bare ? INVISIBLE.test(value.text) : /.\n$/.test(value.text)) {
    const fix = value.bare
      ? 'Delete it, or put the value in quotes if it belongs there.'
      : 'Write the value on one line.';
    return reader.fail(value, `An invisible character in ${quote(value.text)}`, fix);
  }
  if (value.bare && /^\$\{.*\}$/.test(value.text)) {
    return reader.fail(value, `${quote(value.text)} is not expanded`, 'Write { env: NAME }.');
  }
  return value.text;
});

export const name: Param<string> = param({ ...SCALAR, minLength: 1 }, (value, reader, key) => {
  const result = text(value, reader, key);
  return result === '' ? expected(value, reader, key, 'a name') : result;
});

/** `1` and `0` are not among the words above, since an attribute's `equals: 1` is not `true`. */
export function parseBoolean(value: Value): boolean | undefined {
  const typed = value.kind === 'scalar' ? value.text.trim() : '';
  if (typed === '1' || TRUE_WORDS.includes(fold(typed))) return true;
  return typed === '0' || FALSE_WORDS.includes(fold(typed)) ? false : undefined;
}

export const boolean: Param<boolean> = param(
  { type: 'boolean' },
  (value, reader, key) => parseBoolean(value) ?? expected(value, reader, key, 'true or false'),
);

/** A percentage or a weight, like `12.5`, `12.5%` or a spreadsheet's `1.25E+01`. Otherwise NaN. */
export function parseAmount(value: Value): number {
  return Number(value.kind === 'scalar' ? AMOUNT.exec(value.text)?.[1] : undefined);
}

/** In ISO 8601, which `parseTime` is sure to accept. */
export const time: Param<string> = param(TIME, (value, reader, key) => {
  const [meant, other] = value.kind === 'scalar' ? meaningsOf(value.text) : [];
  const wanted = other
    ? `a date with one meaning. Write ${meant} or ${other}`
    : 'a real date or time, like 2027-03-01, 2027-03-01T09:00+01:00 or 2027-03-01T09:00[Europe/Paris]';
  return meant && !other ? meant : expected(value, reader, key, wanted);
});

export const rule: Param<Rule> = param(ref('rule'), (value, reader) => reader.rule(value));

/** One value or a list of them. */
export function listOf<T>(item: Param<T>): Param<T[]> {
  // Wherever a rule may stand, so may a list of them.
  const schema =
    item.schema === rule.schema
      ? item.schema
      : orType(item.schema, 'array', { items: item.schema });
  return param(schema, (value, reader, key) => {
    const items = itemsOf(value).map((each) => {
      const isAlone = value.kind !== 'list' && each.kind === 'scalar' && each.bare;
      if (!isAlone || !/[,;]| -/.test(each.text)) return item(each, reader, key);
      const fix = "Write a list as [a, b], or a single value as ['a, b'].";
      return reader.fail(each, `${quote(each.text)} may be one value or several`, fix);
    });
    return items.includes(undefined) ? undefined : (items as T[]);
  });
}

/** A variable's text is split at commas, with or without brackets around it. */
function itemsOf(value: Value): readonly Value[] {
  if (value.kind === 'list') return value.items;
  if (value.kind === 'map' || !value.variable) return [value];
  const { variable, text, place } = value;
  const parts = text.replace(/^\[(.*)\]$/s, '$1').match(/\s*(?:"[^"]*"|'[^']*')?[^,\n]*/g)!;
  return parts.map((part) => fromVariable(variable, part, place)).filter((part) => part.text);
}
