// Says where something is, as a file, a line and a column.
import { relative } from 'node:path';
import { diffArrays } from 'diff';
import { closest } from 'fastest-levenshtein';
import { positionOf } from '../codemod/text';
import type { SourceFile } from '../codemod/types';

export interface Place {
  file: string;
  line: number;
  column: number;
}

export const nameOf = (path: string): string => relative(process.cwd(), path).replaceAll('\\', '/');

export const placeOf = ({ path, text }: SourceFile, offset: number): Place => ({
  file: nameOf(path),
  ...positionOf(text, offset),
});

export const formatPlace = ({ file, line, column }: Place): string => `${file}:${line}:${column}`;

/** The index in `to` of the line at `index` in `from`, or of the one most like it. */
function matchingLine(from: string[], to: string[], index: number): number {
  let [atFrom, atTo, gapStart] = [0, 0, 0];
  let isChanged = false;
  for (const { added, removed, count } of diffArrays(from, to)) {
    if (!added && !removed) {
      if (isChanged) break;
      if (index < atFrom + count) return atTo + index - atFrom;
      gapStart = atTo + count;
    }
    if (!added) atFrom += count;
    if (!removed) atTo += count;
    isChanged ||= removed && index < atFrom;
  }
  const gap = to.slice(gapStart, atTo);
  const within = gap.length > 0 ? gap.indexOf(closest(from[index]!, gap)) : 0;
  return Math.min(gapStart + within, to.length - 1);
}

/** Where an offset in `file` is in `text`, which is another version of that file. */
export function placeIn(text: string, file: SourceFile, offset: number): Place {
  const place = placeOf(file, offset);
  if (text === file.text) return place;
  const [from, to] = [file.text.split('\n'), text.replace(/\n$/, '').split('\n')];
  const trimmed = (lines: string[]): string[] => lines.map((line) => line.trim());
  const index = matchingLine(trimmed(from), trimmed(to), place.line - 1);
  const [old, line] = [from[place.line - 1]!, to[index]!];
  const [head, tail] = [old.slice(0, place.column - 1).trimStart(), old.slice(place.column - 1)];
  const indent = line.length - line.trimStart().length;
  let column = indent;
  if (line.startsWith(head, indent)) column += head.length;
  else if (line.endsWith(tail)) column = line.length - tail.length;
  return { ...place, line: index + 1, column: column + 1 };
}
