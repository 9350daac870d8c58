// Pug, EJS and Handlebars. Their uses are found by pattern, with no parser, and are never rewritten.
import { apparentUses } from './text-search';
import type { Range } from './text';
import type { Conventions, Language, Scan, Use } from './types';

interface Syntax {
  name: string;
  comments: RegExp;
  /** The parts that run on the server. */
  code(text: string): Range[];
  /** What follows a helper's name. Its one group is the arguments. */
  call: string;
}

const HELPER = String.raw`features\??\.(?:has|variant|value|explain)|feature(?:Enabled|Variant|Value|Classes|sScript)`;
/** One that is joined to something else is only part of a name. */
const STRING = /(['"`])([^'"`$\n]*)\1(?!\s*[+.])/g;
const IN_BRACKETS = String.raw`\s*\(\s*([^()]*)`;

const rangesOf = (text: string, pattern: RegExp): Range[] =>
  [...text.matchAll(pattern)].map(({ index, 0: all }) => ({
    start: index,
    end: index + all.length,
  }));

const blank = (text: string): string => text.replace(/./g, ' ');

const isIn = (ranges: readonly Range[], offset: number): boolean =>
  ranges.some(({ start, end }) => start <= offset && offset < end);

function scan(text: string, syntax: Syntax, { wrappers, shadows }: Conventions): Scan {
  const explained = rangesOf(text, syntax.comments);
  const blanked = text.replace(syntax.comments, blank);
  const code = syntax.code(blanked);
  const own = wrappers.map(({ words }) => words.join('.').replace(/[.$]/g, '\\$&'));
  const callee = String.raw`(?<![\w$.-])(?:(?:locals|root|this)\??\.)?(${[HELPER, ...own].join('|')})`;
  const uses: Use[] = [];
  let showsClientFlags = false;
  for (const match of blanked.matchAll(new RegExp(callee + syntax.call, 'g'))) {
    const [all, helper = '', args = ''] = match;
    if (!isIn(code, match.index) || shadows.has(helper.split(/\??\./)[0]!)) continue;
    const start = match.index + all.length - args.length;
    const kind = helper === 'featureClasses' ? 'page' : 'read';
    const strings = [...args.matchAll(STRING)];
    // Ours take the name first, unless they take several.
    const named = /Classes|Script/.test(helper)
      ? strings
      : strings.slice(0, 1).filter(({ index }) => index === 0 || !new RegExp(HELPER).test(helper));
    uses.push(...named.map((each): Use => ({ offset: start + each.index, name: each[2], kind })));
    if (args.trim() === '') showsClientFlags ||= kind === 'page';
    else if (named.length === 0) uses.push({ offset: start, name: undefined, kind });
  }
  const others = apparentUses(blanked).filter(
    (each) => !uses.some(({ offset }) => offset + 1 === each.offset),
  );
  return { uses: [...uses, ...others], explained, showsClientFlags };
}

function viewEngine(syntax: Syntax): Language {
  return {
    scan: ({ text }, conventions) => scan(text, syntax, conventions),
    retire({ text }, fixed) {
      const obstacle = `it is in a template for ${syntax.name}, and only Nunjucks is rewritten`;
      const { uses } = scan(text, syntax, fixed);
      return { text, obstacles: new Map(uses.map(({ offset }) => [offset, obstacle])) };
    },
  };
}

/** The lines below that are indented further than the first group. */
const NESTED = String.raw`(?:(?:\r?\n[ \t]*)*?\r?\n\1[ \t]+\S.*)*`;
const QUOTED = String.raw`'[^'\n]*'|"[^"\n]*"`;
const inBrackets = (depth: number): string =>
  String.raw`\((?:${QUOTED}|[^()'"]${depth > 0 ? `|${inBrackets(depth - 1)}` : ''})*\)`;
/** With its classes and attributes. A mixin's call looks the same. */
const PUG_TAG = String.raw`(?=[\w.#+])(?:[\w.#+&-]|: +|:|${inBrackets(4)})+`;
/** What is nested under `script.` or `p.` is text. */
const PUG_TEXT = new RegExp(String.raw`^([ \t]*)((?:${PUG_TAG})?\.[ \t]*$)(${NESTED})`, 'gm');
const PUG_CODE = new RegExp(
  [
    String.raw`^([ \t]*)-[ \t]*$${NESTED}`,
    String.raw`^[ \t]*(?:-|!?=|(?:if|else if|unless|case|when|each|for|while)\b).*`,
    String.raw`(?:^[ \t]*|#\[)${PUG_TAG}(?:!?=.*)?`,
  ].join('|'),
  'gm',
);

export const pug = viewEngine({
  name: 'Pug',
  comments: new RegExp(String.raw`^([ \t]*)//.*${NESTED}`, 'gm'),
  code(text) {
    const tags = text.replace(
      PUG_TEXT,
      (_all, indent: string, tag: string, nested: string) => indent + tag + blank(nested),
    );
    return [...rangesOf(tags, PUG_CODE), ...rangesOf(text, /[#!]\{[^}]*\}/g)];
  },
  call: IN_BRACKETS,
});

export const ejs = viewEngine({
  name: 'EJS',
  comments: /<%#[^]*?%>|<%[\s_]*(?:\/\*[^]*?\*\/|\/\/[^\n]*?)[\s_-]*%>/g,
  code: (text) => rangesOf(text, /<%(?!%)[^]*?%>/g),
  call: IN_BRACKETS,
});

export const handlebars = viewEngine({
  name: 'Handlebars',
  comments: /\{\{~?!(?:--[^]*?--~?|[^]*?)\}\}/g,
  code: (text) => rangesOf(text, /(?<![\\{])\{\{[^]*?\}\}/g),
  call: String.raw`(?![\w.-])\s*([^()}~]*)`,
});

/** Going by syntax that Nunjucks does not have. */
export function engineOfHtml(text: string): Language | undefined {
  if (text.includes('{%') || /\{\{[^{}]*feature[\w.]+\(/.test(text)) return undefined;
  if (/<%(?:(?!%>)[^])*feature/.test(text)) return ejs;
  return /\{\{(?:~?[#>!/]|\{\s*[\w@]|[^{}]*feature[\w.]+\s+['"])/.test(text)
    ? handlebars
    : undefined;
}
