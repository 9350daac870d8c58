import { lineEnd, lineStart } from './text';

const IGNORE_COMMENT = 'express-features-ignore';

/** Whether the comment is on the line of `offset`, or on the one above. */
export function isIgnoredAt(text: string, offset: number): boolean {
  const above = lineStart(text, Math.max(0, lineStart(text, offset) - 1));
  return text.slice(above, lineEnd(text, offset)).includes(IGNORE_COMMENT);
}
