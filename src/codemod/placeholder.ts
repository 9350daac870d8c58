// A placeholder stands for the flag's answer while the code around it is simplified. A plain `true`
// would not do, since the code's own constants must be left as they are.
import type { Note, SourceFile } from './types';

const ON = '__retired_flag_on__';
const OFF = '__retired_flag_off__';

export const placeholder = (on: boolean): string => (on ? ON : OFF);

/** The answer that a name stands for, if it is a placeholder. */
export function answerOf(name: unknown): boolean | undefined {
  return name === ON ? true : name === OFF ? false : undefined;
}

export const withoutPlaceholders = (text: string): string =>
  text.replaceAll(ON, 'true').replaceAll(OFF, 'false');

/** A hint for each placeholder that no simplification could take away. */
export function placeholderHints({ path, text }: SourceFile): Note[] {
  return [...text.matchAll(new RegExp(`${ON}|${OFF}`, 'g'))].map((match) => ({
    path,
    text: withoutPlaceholders(text),
    offset: withoutPlaceholders(text.slice(0, match.index)).length,
    message: `The flag is now a plain ${answerOf(match[0])} here, which could not be dropped safely. Simplify this, and whatever tests its value.`,
  }));
}
