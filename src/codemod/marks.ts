// A mark stands in for the flag while code is simplified, so that the code's own constants are left be.
import type { Note, SourceFile } from './types';

const MARK_ON = '__retired_flag_on__';
const MARK_OFF = '__retired_flag_off__';

export const mark = (on: boolean): string => (on ? MARK_ON : MARK_OFF);

export function markValue(name: unknown): boolean | undefined {
  return name === MARK_ON ? true : name === MARK_OFF ? false : undefined;
}

export const withoutMarks = (text: string): string =>
  text.replaceAll(MARK_ON, 'true').replaceAll(MARK_OFF, 'false');

/** A hint for each mark that no simplification could take away. */
export function hintsAtMarks({ path, text }: SourceFile): Note[] {
  return [...text.matchAll(new RegExp(`${MARK_ON}|${MARK_OFF}`, 'g'))].map((match) => ({
    path,
    text: withoutMarks(text),
    offset: withoutMarks(text.slice(0, match.index)).length,
    message: `The flag is now a plain ${markValue(match[0])} here, which could not be dropped safely. Simplify this, and whatever tests its value.`,
  }));
}
