import { inspect } from 'node:util';
import { FeaturesError } from './errors';
import { didYouMean, joinWords, quote } from './words';

/** What a value must be, in words and as a test. */
export type Expectation = readonly [description: string, accepts: (value: unknown) => boolean];

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const isText = (value: unknown): value is string =>
  typeof value === 'string' && value !== '';

export const aBoolean: Expectation = ['true or false', (value) => typeof value === 'boolean'];
export const aFunction: Expectation = ['a function', (value) => typeof value === 'function'];
export const anObject: Expectation = ['an object', isObject];
export const someText: Expectation = ['a non-empty string', isText];
export const someTexts: Expectation = [
  'a non-empty string, or a list of at least one',
  (value) => isText(value) || (Array.isArray(value) && value.length > 0 && value.every(isText)),
];

export function invalidArgument(caller: string, message: string): FeaturesError {
  return new FeaturesError('INVALID_ARGUMENT', `${caller}: ${message}`);
}

export function checkArgument(
  caller: string,
  label: string,
  value: unknown,
  [description, accepts]: Expectation,
): void {
  if (accepts(value)) return;
  // These may be, or hold, a password.
  const shown = /secret|token|url|store|client|pool|options/i.test(label)
    ? value === undefined
      ? 'undefined'
      : `this ${typeof value}`
    : inspect(value, { depth: 0, maxStringLength: 80, breakLength: Infinity }).slice(0, 120);
  throw invalidArgument(caller, `${label} must be ${description}, not ${shown}.`);
}

/** Refuses unknown options too: a misspelt one would otherwise be ignored without a word. */
export function checkOptions<Options extends object>(
  caller: string,
  options: Options,
  expected: Record<keyof Options, Expectation>,
): void {
  checkArgument(caller, 'the options', options, anObject);
  if ('httpVersion' in options) {
    throw invalidArgument(caller, `it was mounted without being called. Write ${caller}().`);
  }
  const known = Object.keys(expected);
  for (const [key, value] of Object.entries(options)) {
    if (!known.includes(key)) {
      const hint =
        didYouMean(key, known) ?? `It takes ${joinWords(known, 'and', Infinity) || 'none'}.`;
      throw invalidArgument(caller, `unknown option ${quote(key)}. ${hint}`);
    }
    if (value !== undefined) {
      checkArgument(caller, quote(key), value, expected[key as keyof Options]);
    }
  }
}
