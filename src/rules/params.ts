import { fold, quote } from '../support/words';
import type { Rule } from './filter';
import { parseTime } from './time';
import { isEmpty, type Place, type Value } from './values';

/** What the config loader lends to a parameter's check. */
export interface Reader {
  /** Records a problem. The reader adds which flag it is in, between `cause` and `fix`. */
  fail(at: { place: Place }, cause: string, fix?: string): undefined;
  rule(value: Value): Rule | undefined;
}

/** Checks one parameter. Gives `undefined` only after recording why. */
export type Param<T> = (value: Value, reader: Reader, key: string) => T | undefined;

export const TRUE_WORDS = ['true', 'on', 'yes'];
export const FALSE_WORDS = ['false', 'off', 'no'];

const CURLY_QUOTED = /^[“”‘’„«].*[“”‘’»]$/su;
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
export const prose: Param<string> = (value, reader, key) =>
  value.kind === 'scalar' && !isEmpty(value)
    ? value.text
    : expected(value, reader, key, 'text. Put it in quotes if it has punctuation');

/** Text that is compared, so a pasted-in stray character would silently match nobody. */
export const text: Param<string> = (value, reader, key) => {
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
    return reader.fail(value, `${quote(value.text)} is not expanded`, 'Write the value itself.');
  }
  return value.text;
};

export const name: Param<string> = (value, reader, key) => {
  const result = text(value, reader, key);
  return result === '' ? expected(value, reader, key, 'a name') : result;
};

export const boolean: Param<boolean> = (value, reader, key) => {
  const word = value.kind === 'scalar' ? fold(value.text) : '';
  if (TRUE_WORDS.includes(word)) return true;
  return FALSE_WORDS.includes(word) ? false : expected(value, reader, key, 'true or false');
};

/** Kept as typed, since it is shown to people; `parseTime` is sure to accept it. */
export const time: Param<string> = (value, reader, key) =>
  value.kind === 'scalar' && parseTime(value.text) !== undefined
    ? value.text.trim()
    : expected(
        value,
        reader,
        key,
        'a real date or time, like 2027-03-01 or 2027-03-01T09:00+01:00',
      );

export const rule: Param<Rule> = (value, reader) => reader.rule(value);

/** One value or a list of them. */
export function listOf<T>(item: Param<T>): Param<T[]> {
  return (value, reader, key) => {
    if (value.kind === 'scalar' && value.bare && /[,;]| -/.test(value.text)) {
      const fix = 'Write a list as [a, b], or put a single value in quotes.';
      return reader.fail(value, `${quote(value.text)} may be one value or several`, fix);
    }
    const items = (value.kind === 'list' ? value.items : [value]).map((each) =>
      item(each, reader, key),
    );
    return items.includes(undefined) ? undefined : (items as T[]);
  };
}
