import { types } from 'node:util';
import { messageOf } from '../support/errors';
import { caseless, comparedForms, fold, joinWords, quote } from '../support/words';
import { re2js, semver } from '../support/libraries';
import type { JsonSchema } from './json-schema';
import { boolean, described, FALSE_WORDS, listOf, text, time, TRUE_WORDS } from './params';
import { expected, name, param, type Described, type Param } from './params';
import { formatTyped, parseTime, placeOfTime } from './time';
import { offsetAt } from './time-zones';
import { asText } from './context/user';

/** Gets the attribute, which may be missing or an array. Returns `undefined` if it can't read it. */
type Matcher = (value: unknown) => boolean | undefined;

export interface Operator<Operand = unknown> {
  readonly param: Described<Operand>;
  /** What the attribute must be, if not text. */
  readonly reads?: string;
  compile(operand: Operand, ignoreCase: boolean): Matcher;
  /** What is said of an attribute that does, or does not, match. */
  phrase(operand: Operand, matched: boolean, format?: (time: string) => string): string;
}

const NUMBER: JsonSchema = { type: ['number', 'string'], pattern: String.raw`^-?\d+(\.\d+)?$` };

/** NaN, which fails every comparison, for what is not a number. Blank text is not 0. */
function asNumber(value: unknown): number {
  if (typeof value === 'number') return value;
  const given = asText(value);
  return given === undefined || given.trim() === '' ? NaN : Number(given);
}

const number: Param<number> = param(NUMBER, (value, reader, key) => {
  const result = value.kind === 'scalar' ? asNumber(value.text) : NaN;
  return Number.isFinite(result) ? result : expected(value, reader, key, 'a number, like 1500.5');
});

const pattern: Param<string> = param(text.schema, (value, reader, key) => {
  const source = text(value, reader, key);
  try {
    if (source !== undefined) re2js().RE2JS.compile(source);
    return source;
  } catch (error) {
    const fix = `Use RE2 syntax, which has no look-around or back-references (${messageOf(error)}).`;
    return reader.fail(value, `A wrong pattern ${quote(source!)}`, fix);
  }
});

const versionRange: Param<string> = param(name.schema, (value, reader, key) => {
  const range = name(value, reader, key);
  if (range === undefined || (range.trim() && semver().validRange(range))) return range;
  return expected(value, reader, key, 'a range of versions, like ">=2.1.0 <3"');
});

const operator = <Operand>(definition: Operator<Operand>): Operator => definition;
const is = (matched: boolean): string => (matched ? 'is' : 'is not');
const anyOf = (words: string[]): string =>
  joinWords(words.map(quote), 'or', 5) || 'anything listed';

function someElement(matches: Matcher): Matcher {
  const matchesOne: Matcher = (item) => item !== undefined && item !== null && matches(item);
  return (value) => {
    if (typeof value !== 'object') return value !== undefined && matches(value);
    if (!Array.isArray(value) && !(value instanceof Set)) return matchesOne(value);
    const results = [...(value as Iterable<unknown>)].map(matchesOne);
    return results.includes(true) || (results.includes(undefined) ? undefined : false);
  };
}

function onText(ignoreCase: boolean, matches: (text: string) => boolean | undefined): Matcher {
  return someElement((value) => {
    const given = asText(value);
    return given === undefined ? undefined : matches(ignoreCase ? caseless(given) : given);
  });
}

function isOneOf(words: string[], ignoreCase: boolean): Matcher {
  const listed = comparedForms(words, ignoreCase);
  // A real boolean has no spelling, so `True` and `yes` mean it too.
  const spells = (spellings: string[]): boolean =>
    words.some((word) => word.length <= 5 && spellings.includes(fold(word)));
  const [hasTrue, hasFalse] = [spells(TRUE_WORDS), spells(FALSE_WORDS)];
  const matches = someElement((value) => {
    if (typeof value === 'boolean') return value ? hasTrue : hasFalse;
    const given = asText(value);
    return given === undefined ? undefined : listed.has(ignoreCase ? caseless(given) : given);
  });
  return (value) => (typeof value === 'string' && !ignoreCase ? listed.has(value) : matches(value));
}

function substring(method: 'includes' | 'startsWith' | 'endsWith', verbs: string[]): Operator {
  return operator<string[]>({
    param: described(listOf(text), `The attribute ${verbs[0]} this text, or one of a list.`),
    compile(words, ignoreCase) {
      const parts = [...comparedForms(words, ignoreCase)];
      return onText(ignoreCase, (given) => parts.some((part) => given[method](part)));
    },
    phrase: (words, matched) => `${verbs[matched ? 0 : 1]} ${anyOf(words)}`,
  });
}

function comparison(words: string, compare: (given: number, limit: number) => boolean): Operator {
  return operator({
    param: described(number, `The attribute is ${words} this number.`),
    reads: 'a number, as in Number(value)',
    compile: (limit) =>
      someElement((value) => {
        const given = asNumber(value);
        return Number.isNaN(given) ? undefined : compare(given, limit);
      }),
    phrase: (limit, matched) => `${is(matched)} ${words} ${limit}`,
  });
}

/** Read as milliseconds, a time in seconds is in early 1970. A real date then is likely a midnight. */
const isInSeconds = (time: number): boolean => time >= 1e8 && time < 1e10 && time % 900_000 !== 0;

function asTime(value: unknown): number {
  if (types.isDate(value)) return value.getTime();
  if (typeof value === 'number') return isInSeconds(value) || value > 1e14 ? NaN : value;
  return (typeof value === 'string' ? parseTime(value) : undefined) ?? NaN;
}

function moment(word: string, compare: (given: number, limit: number) => boolean): Operator {
  return operator({
    param: described(time, `The attribute is a time ${word} this one.`),
    reads: 'a Date, ISO 8601 text or milliseconds, as in new Date(seconds * 1000)',
    compile(typed) {
      const [limit, { zone }] = [parseTime(typed)!, placeOfTime(typed)];
      // A date alone has no zone, so it is set against the clocks of the rule's.
      const onClocks = zone ? limit + offsetAt(zone, limit) * 60_000 : limit;
      return someElement((value) => {
        const given = asTime(value);
        const isDate = zone && typeof value === 'string' && !/[:[]/.test(value);
        return Number.isNaN(given) ? undefined : compare(given, isDate ? onClocks : limit);
      });
    },
    phrase: (typed, matched, format = formatTyped) => `${is(matched)} ${word} ${format(typed)}`,
  });
}

export const OPERATORS: Readonly<Record<string, Operator>> = {
  exists: operator({
    param: described(boolean, 'Whether the attribute must be set.'),
    compile: (wanted) => (value) => (value !== undefined && typeof value !== 'function') === wanted,
    phrase: (wanted, matched) => `${is(wanted === matched)} set`,
  }),
  equals: operator({
    param: described(text, 'The attribute is this value.'),
    compile: (word, ignoreCase) => isOneOf([word], ignoreCase),
    phrase: (word, matched) => `${is(matched)} ${quote(word)}`,
  }),
  in: operator<string[]>({
    param: described(listOf(text), 'The attribute is one of these.'),
    compile: isOneOf,
    phrase: (words, matched) => `${is(matched)} ${anyOf(words)}`,
  }),
  // An array with one listed element is shut out. Of a missing attribute, nothing can be said.
  notIn: operator<string[]>({
    param: described(
      listOf(text),
      'The attribute is none of these. If it is not set, the flag is off.',
    ),
    compile(words, ignoreCase) {
      const isListed = isOneOf(words, ignoreCase);
      return (value) => {
        const listed = value === undefined ? undefined : isListed(value);
        return listed === undefined ? undefined : !listed;
      };
    },
    phrase: (words, matched) => `${is(!matched)} ${anyOf(words)}`,
  }),
  contains: substring('includes', ['contains', 'does not contain']),
  startsWith: substring('startsWith', ['starts with', 'does not start with']),
  endsWith: substring('endsWith', ['ends with', 'does not end with']),
  matches: operator({
    param: described(pattern, 'The attribute matches this RE2 pattern.'),
    compile(source, ignoreCase) {
      const { RE2JS } = re2js();
      const compiled = RE2JS.compile(source, ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
      return onText(false, (given) => compiled.test(given));
    },
    phrase: (source, matched) =>
      `${matched ? 'matches' : 'does not match'} the pattern ${quote(source)}`,
  }),
  gt: comparison('more than', (given, limit) => given > limit),
  gte: comparison('at least', (given, limit) => given >= limit),
  lt: comparison('less than', (given, limit) => given < limit),
  lte: comparison('at most', (given, limit) => given <= limit),
  before: moment('before', (given, limit) => given < limit),
  after: moment('after', (given, limit) => given > limit),
  semver: operator({
    param: described(versionRange, 'The attribute is a version in this range, like ">=2.1.0".'),
    reads: 'a full version such as 17.4.0, as in semver.coerce(value).version',
    compile(typed) {
      const { parse, Range } = semver();
      const range = new Range(typed, { includePrerelease: true });
      return onText(false, (given) => {
        const version = parse(given);
        return version ? range.test(version) : undefined;
      });
    },
    phrase: (typed, matched) => `${is(matched)} a version in the range ${quote(typed)}`,
  }),
};
