// The kinds of parameter that only an attribute's operators take.
import { messageOf } from '../support/errors';
import { quote } from '../support/words';
import { asText } from './context/user';
import type { JsonSchema } from './json-schema';
import { re2js, semver } from '../support/libraries';
import { expected, name, param, text, type Param } from './params';

const NUMBER: JsonSchema = { type: ['number', 'string'], pattern: String.raw`^-?\d+(\.\d+)?$` };

/** NaN, which fails every comparison, for what is not a number. Blank text is not 0. */
export function asNumber(value: unknown): number {
  if (typeof value === 'number') return value;
  const given = asText(value);
  return given === undefined || given.trim() === '' ? NaN : Number(given);
}

export const number: Param<number> = param(NUMBER, (value, reader, key) => {
  const result = value.kind === 'scalar' ? asNumber(value.text) : NaN;
  return Number.isFinite(result) ? result : expected(value, reader, key, 'a number, like 1500.5');
});

export const pattern: Param<string> = param(text.schema, (value, reader, key) => {
  const source = text(value, reader, key);
  try {
    if (source !== undefined) re2js().RE2JS.compile(source);
    return source;
  } catch (error) {
    const fix = `Use RE2 syntax, which has no look-around or back-references (${messageOf(error)}).`;
    return reader.fail(value, `A wrong pattern ${quote(source!)}`, fix);
  }
});

export const versionRange: Param<string> = param(name.schema, (value, reader, key) => {
  const range = name(value, reader, key);
  if (range === undefined || (range.trim() && semver().validRange(range))) return range;
  return expected(value, reader, key, 'a range of versions, like ">=2.1.0 <3"');
});
