const COMMENT = /\/\/[^\r\n]*|\/\*[^]*?(?:\*\/|$)|#.*/;
const QUOTED = /"[^"\\]*(?:\\[^][^"\\]*)*"|'[^']*'/;
const LITERAL_BEFORE_COMMENT = /(?:true|false|null|[\d.eE+-]+)(?=\/[/*])/;
/** Taken whole, so that the slashes in an unquoted `https://example.com` start no comment. */
const WORD = /[^\s,:{}[\]][^\s,{}[\]]*/;
const TOKEN = new RegExp(
  [COMMENT, QUOTED, LITERAL_BEFORE_COMMENT, WORD, /[{[]/].map(({ source }) => source).join('|'),
  'g',
);

/**
 * JSON with spaces in place of its comments, which YAML would take for part of the next key.
 * Every offset stays the same. Text that is not JSON comes back as it is.
 */
export function blankJsonComments(text: string): string {
  if (!/\/[/*]/.test(text) || !isJson(text)) return text;
  let blanked = '';
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    // One that is never closed stays, to be reported.
    const isComment = token.startsWith('//') || (token.startsWith('/*') && token.endsWith('*/'));
    if (isComment) blanked += text.slice(blanked.length, index) + spacesFor(token);
  }
  return blanked + text.slice(blanked.length);
}

const spacesFor = (comment: string): string =>
  comment.replace(/[^\r\n]+/g, (line) => ' '.repeat(line.length));

/** It opens with a bracket, and then a key in double quotes. */
function isJson(text: string): boolean {
  let isOpen = false;
  for (const [token] of text.matchAll(TOKEN)) {
    if (token === '{' || token === '[') isOpen = true;
    else if (!/^(\/[/*]|#)/.test(token)) return isOpen && token.startsWith('"');
  }
  return false;
}
