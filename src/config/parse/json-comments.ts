import { jsonc } from '../../support/libraries';

/** Three of the library's `SyntaxKind`s, and the two for comments. Its enum exists only as a type. */
const [STRING, UNKNOWN, END] = [10, 16, 17];
const COMMENTS = [12, 13];

/**
 * JSON with spaces in place of its comments, which YAML would take for part of the next key. Unlike
 * the library's `stripComments`, this keeps every offset. Other text comes back as it is.
 */
export function blankJsonComments(text: string): string {
  const start = /^[ \t]*([^\s#])/m.exec(text);
  if (!start || !'{[/'.includes(start[1]!) || !/\/[/*]/.test(text)) return text;
  const scanner = jsonc().createScanner(text);
  scanner.setPosition(start.index);
  let [blanked, hasKey, previous] = ['', false, 0];
  for (let kind: number = scanner.scan(); kind !== END; previous = kind, kind = scanner.scan()) {
    hasKey ||= kind === STRING;
    if (kind === UNKNOWN && !hasKey) return text;
    if (!COMMENTS.includes(kind) || scanner.getTokenError()) continue;
    const [from, to] = [scanner.getTokenOffset(), scanner.getPosition()];
    // YAML allows a value without quotes, such as `/api/*` or `https://example.com`.
    if (previous === UNKNOWN || /\w:/.test(text.slice(from - 2, from))) continue;
    const spaces = text.slice(from, to).replace(/[^\r\n]+/g, (line) => ' '.repeat(line.length));
    blanked += text.slice(blanked.length, from) + spaces;
  }
  return blanked + text.slice(blanked.length);
}
