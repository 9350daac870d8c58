// Cuts a template into tags and tokens, with Nunjucks's own lexer and parser.
import * as nunjucksModule from 'nunjucks';
import { offsetOf, type Range } from '../text';
import { Unparsable } from '../types';

export interface Token extends Range {
  type: string;
  value: string;
}

/** A `{% … %}` or a `{{ … }}`. */
export interface Tag extends Range {
  /** `if`, `for` and so on; empty for an output. */
  name: string;
  open: Token;
  close: Token;
  /** What follows the name, without white space. */
  tokens: Token[];
}

export type TreeNode = { typename?: string; fields: string[] } & Record<string, unknown>;

interface Parser {
  nextToken(): { type: string; value: string } | null;
  dropLeadingWhitespace: boolean;
}

/** Exported by Nunjucks, but not in its types. */
const { lexer, parser, nodes } = nunjucksModule as unknown as {
  lexer: {
    lex(text: string): { index: number; nextToken(): { type: string; value: string } | null };
  };
  parser: { parse(text: string, extensions: object[], options: object): TreeNode };
  nodes: { Literal: new (line: number, column: number, value: string) => TreeNode };
};

export function tagsOf(text: string): Tag[] {
  const tokenizer = lexer.lex(text);
  const tags: Tag[] = [];
  let inside: Token[] = [];
  for (;;) {
    const start = tokenizer.index;
    const next = tokenizer.nextToken();
    if (!next) return tags;
    if (['data', 'comment', 'whitespace'].includes(next.type)) continue;
    inside.push({ type: next.type, value: next.value, start, end: tokenizer.index });
    if (next.type !== 'block-end' && next.type !== 'variable-end') continue;

    const [open, close] = [inside.shift()!, inside.pop()!];
    const name = open.type === 'block-start' ? (inside.shift()?.value ?? '') : '';
    tags.push({ name, open, close, tokens: inside, start: open.start, end: close.end });
    inside = [];
    // The lexer does not know these, and would read their content as tags.
    if (name === 'raw' || name === 'verbatim') tokenizer.index = endOfRaw(text, name, close.end);
  }
}

/** The end of a block tag of the app's own. Such a block may have an `else` of its own. */
export const OWN_END_TAG =
  /\{%-?\s*(?!end(if|for|each|all|block|macro|call|set|filter|switch|raw|verbatim)\b)(end\w*|\w+end)\b/i;

function endOfRaw(text: string, name: string, from: number): number {
  let depth = 1;
  for (const match of text.slice(from).matchAll(new RegExp(`{%\\s*(end)?${name}\\s*%}`, 'g'))) {
    if ((depth += match[1] ? -1 : 1) === 0) return from + match.index + match[0].length;
  }
  return text.length;
}

/** Takes any tag that Nunjucks lacks for one of the app's extensions. */
const extensions = (text: string): object[] => [
  {
    tags: [...text.matchAll(/{%-?\s*(\w+)/g)]
      .map((match) => match[1]!)
      .filter((name) => !/^end(if|for|block|macro|call|set|filter)$|^el(se|if|seif)$/.test(name)),
    parse(from: Parser): TreeNode {
      const words: string[] = [];
      for (let token = from.nextToken(); token; token = from.nextToken()) {
        from.dropLeadingWhitespace = token.type === 'block-end' && token.value.startsWith('-');
        if (token.type === 'block-end') break;
        words.push(token.value);
      }
      return new nodes.Literal(0, 0, words.join(' '));
    },
  },
];

export function treeOf(text: string, options: object = {}): TreeNode {
  try {
    return parser.parse(text, extensions(text), options);
  } catch (error) {
    const { message, lineno, colno } = error as Error & { lineno?: number; colno?: number };
    throw new Unparsable(message, lineno ? offsetOf(text, lineno, colno ?? 1) : 0);
  }
}

/** Throws `Unparsable`. An `else` that may be one of the app's own tags is renamed, and so let through. */
export function checkSyntax(text: string): void {
  treeOf(OWN_END_TAG.test(text) ? text.replace(/(\{%-?\s*)el(?=se|if)/g, '$1_l') : text);
}

export const isWord = (token: Token | undefined, ...words: string[]): boolean =>
  token !== undefined && token.type !== 'string' && words.includes(token.value);

const depthChange = ({ type }: Token): number =>
  type.startsWith('left-') ? 1 : type.startsWith('right-') ? -1 : 0;

/** The index of the bracket that closes the one at `open`. */
export function closing(tokens: readonly Token[], open: number): number {
  let depth = 0;
  return open + tokens.slice(open).findIndex((token) => (depth += depthChange(token)) === 0);
}

/** Splits at these words or signs, where they are outside all brackets. */
export function splitAt(tokens: readonly Token[], ...separators: string[]): Token[][] {
  const parts: Token[][] = [[]];
  let depth = 0;
  tokens.forEach((token, index) => {
    depth += depthChange(token);
    if (depth === 0 && isWord(token, ...separators) && !isWord(tokens[index - 1], '.'))
      parts.push([]);
    else parts.at(-1)!.push(token);
  });
  return parts;
}

export const spanOf = (tokens: readonly Token[]): Range => ({
  start: tokens[0]!.start,
  end: tokens.at(-1)!.end,
});

const PLAIN_FILTERS = ['length', 'first', 'last', 'lower', 'upper', 'trim', 'int', 'string'];

/** It calls nothing, so leaving it out changes nothing. */
export const isPure = (tokens: readonly Token[]): boolean =>
  !tokens.some(
    (token, index) =>
      (token.type === 'pipe' && !isWord(tokens[index + 1], ...PLAIN_FILTERS)) ||
      isCallAt(tokens, index),
  );

export function isCallAt(tokens: readonly Token[], index: number): boolean {
  const before = tokens[index - 1];
  if (tokens[index]?.type !== 'left-paren' || !before) return false;
  return (
    before.type.startsWith('right-') ||
    (before.type === 'symbol' && !isWord(before, 'and', 'or', 'not', 'if', 'else', 'in'))
  );
}

/** A loop's tokens from after its `in`, which is not a test. Any other tag's, whole. */
export const withoutLoopNames = ({ name, tokens }: Tag): Token[] =>
  /^(for|async)/.test(name) ? tokens.slice(splitAt(tokens, 'in')[0]!.length + 1) : tokens;
