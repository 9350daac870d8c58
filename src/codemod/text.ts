// Edits by source range, which leave every other byte as it was.

export interface Range {
  start: number;
  end: number;
}

export interface Edit extends Range {
  text?: string;
}

export function applyEdits(text: string, edits: readonly Edit[]): string {
  return edits
    .toSorted((a, b) => b.start - a.start)
    .reduce(
      (result, edit) => result.slice(0, edit.start) + (edit.text ?? '') + result.slice(edit.end),
      text,
    );
}

/** Where a global pattern matches, in a text that starts at the offset `from`. */
export const rangesOf = (text: string, pattern: RegExp, from = 0): Range[] =>
  [...text.matchAll(pattern)].map((it) => ({
    start: from + it.index,
    end: from + it.index + it[0].length,
  }));

export const lineStart = (text: string, offset: number): number =>
  offset === 0 ? 0 : text.lastIndexOf('\n', offset - 1) + 1;

/** Just past the line's end. */
export const lineEnd = (text: string, offset: number): number =>
  text.indexOf('\n', offset) + 1 || text.length;

export const newlineOf = (text: string): string => (text.includes('\r\n') ? '\r\n' : '\n');

export const indentAt = (text: string, offset: number): string =>
  /^[ \t]*/.exec(text.slice(lineStart(text, offset), lineEnd(text, offset)))![0];

export function positionOf(text: string, offset: number): { line: number; column: number } {
  return {
    line: text.slice(0, offset).split('\n').length,
    column: offset - lineStart(text, offset) + 1,
  };
}

export function offsetOf(text: string, line: number, column: number): number {
  return text.split('\n', line - 1).reduce((sum, each) => sum + each.length + 1, 0) + column - 1;
}

/** Whether an ignore comment is on the line of `offset`, or on the one above. */
export function isIgnoredAt(text: string, offset: number): boolean {
  const above = lineStart(text, Math.max(0, lineStart(text, offset) - 1));
  return text.slice(above, lineEnd(text, offset)).includes('express-features-ignore');
}

/** The whole lines of a range, if nothing else is on them. */
export function ownLines(text: string, { start, end }: Range): Range | undefined {
  const lines = { start: lineStart(text, start), end: lineEnd(text, Math.max(start, end - 1)) };
  return (text.slice(lines.start, start) + text.slice(end, lines.end)).trim() === ''
    ? lines
    : undefined;
}

/** Deletes a range as a person would: its lines if it has them alone, and a blank line left spare. */
export function removal(text: string, range: Range): Edit {
  const lines = ownLines(text, range);
  if (!lines)
    return {
      start: range.start,
      end: range.end + /^[ \t]*/.exec(text.slice(range.end))![0].length,
    };
  const aboveStart = lineStart(text, Math.max(0, lines.start - 1));
  const above = text.slice(aboveStart, lines.start);
  const below = text.slice(lines.end, lineEnd(text, lines.end));
  if (below !== '' && below.trim() === '' && /(^\s*|[{:]\s*)$/.test(above))
    return { ...lines, end: lines.end + below.length };
  return above.trim() === '' && /^(\s*\}|$)/.test(below) ? { ...lines, start: aboveStart } : lines;
}

/** Deletes one item of a list with commas. */
export function itemRemoval(text: string, items: readonly Range[], index: number): Edit {
  const [item, previous] = [items[index]!, items[index - 1]];
  const comma = /^\s*,/.exec(text.slice(item.end))?.[0] ?? '';
  const withComma = { start: item.start, end: item.end + comma.length };
  // The last item takes the comma before it, unless it has a line and a comma of its own.
  const isLast = previous && index === items.length - 1;
  if (comma && (!isLast || ownLines(text, withComma))) return removal(text, withComma);
  return previous ? { start: previous.end, end: item.end } : removal(text, item);
}

/** Shifts each line after the first from one indentation to another, but none that starts in `verbatim`. */
export function reindented(
  text: string,
  range: Range,
  from: string,
  to: string,
  verbatim: readonly Range[] = [],
): string {
  return text
    .slice(range.start, range.end)
    .replace(/\n([ \t]*)(?=\S)/g, (whole, indent: string, at: number) => {
      const offset = range.start + at;
      const isVerbatim = verbatim.some(({ start, end }) => start < offset && offset < end);
      return isVerbatim || !indent.startsWith(from) ? whole : `\n${to}${indent.slice(from.length)}`;
    });
}

/** The inside of a range, less the white space at its ends. */
export function trimmed(text: string, { start, end }: Range): Range {
  const inside = text.slice(start, end);
  const first = start + inside.length - inside.trimStart().length;
  return { start: first, end: Math.max(first, start + inside.trimEnd().length) };
}

/** Puts `inner` where `outer` was, at its indentation. */
export function unwrapping(
  text: string,
  outer: Range,
  inner: Range,
  verbatim?: readonly Range[],
): Edit {
  const kept = trimmed(text, inner);
  if (kept.start === kept.end) return removal(text, outer);
  const nextLine = kept.start + text.slice(kept.start, kept.end).search(/\n[ \t]*\S/) + 1;
  // A comment beside the opening brace says nothing of how the body is indented.
  const isBesideBrace =
    /^\/[/*]/.test(text.slice(kept.start)) && !/\n/.test(text.slice(inner.start, kept.start));
  const from = indentAt(text, isBesideBrace && nextLine > kept.start ? nextLine : kept.start);
  const body = reindented(text, kept, from, indentAt(text, outer.start), verbatim);
  // What follows on the line must not end up inside a closing comment.
  const needsBreak =
    /\/\/[^\n]*$/.test(body) && text.slice(outer.end, lineEnd(text, outer.end)).trim() !== '';
  return { ...outer, text: needsBreak ? body + newlineOf(text) : body };
}
