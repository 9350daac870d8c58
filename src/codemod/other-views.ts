// Pug, EJS and Handlebars. Their uses are found by pattern, with no parser, and are never rewritten.
import { apparentUses } from './text-search';
import { applyEdits, type Range } from './text';
import type { Conventions, Language, Scan, Use } from './types';

interface Syntax {
  name: string;
  /** Only what surely never runs, since nothing in it keeps a flag. */
  comments(text: string): Range[];
  /** The parts that run on the server. */
  code(text: string): Range[];
  /** What follows a helper's name. Its one group is the arguments. */
  call: string;
}

const HELPER = String.raw`features\??\.(?:has|variant|value|explain)|feature(?:Enabled|Variant|Value|Classes|sScript)`;
/** One that is joined to something else is only part of a name. */
const STRING = /(['"`])([^'"`$\n]*)\1(?!\s*[+.])/g;
const IN_BRACKETS = String.raw`\s*(?:\?\.)?\(\s*([^()]*)`;
/** The `feature` of an item that is written out in a call of `enabledItems`. */
const ITEM =
  /['"](?<=\benabledItems\(\s*\[(?:\s*\{[^{}]*\},)*\s*\{(?:[^{}]*,)?\s*feature\s*:\s*.)([^'"\n]+)['"](?=\s*[,}])/g;

const rangeOf = ({ index, 0: all }: RegExpExecArray): Range => ({
  start: index,
  end: index + all.length,
});
const rangesOf = (text: string, pattern: RegExp): Range[] =>
  [...text.matchAll(pattern)].map(rangeOf);

const blank = (text: string): string => text.replace(/./g, ' ');

const isIn = (ranges: readonly Range[], offset: number): boolean =>
  ranges.some(({ start, end }) => start <= offset && offset < end);

function scan(text: string, syntax: Syntax, { wrappers, shadows }: Conventions): Scan {
  const explained = syntax.comments(text);
  const blanked = applyEdits(
    text,
    explained.map((range) => ({ ...range, text: blank(text.slice(range.start, range.end)) })),
  );
  const code = syntax.code(blanked);
  const own = wrappers.map(({ words }) => words.join('.').replace(/[.$]/g, '\\$&'));
  const callee = String.raw`(?<![\w$.-])((?:(?:req|request|res|locals|root|this)\??\.)*)(${[HELPER, ...own].join('|')})`;
  const uses = [...blanked.matchAll(ITEM)]
    .filter(({ index }) => isIn(code, index))
    .map(({ index, 1: name }): Use => ({ offset: index, name, kind: 'read' }));
  let showsClientFlags = false;
  for (const match of blanked.matchAll(new RegExp(callee + syntax.call, 'g'))) {
    const [all, owner = '', helper = '', args = ''] = match;
    const isShadowed = !owner.includes('req') && shadows.has(helper.split(/\??\./)[0]!);
    if (!isIn(code, match.index) || isShadowed) continue;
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
  const inOrder = [...uses, ...others].sort((a, b) => a.offset - b.offset);
  return { uses: inOrder, explained, showsClientFlags };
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
const NESTED = String.raw`(?:\s*[\r\n]\1[ \t]+\S.*)*`;
const QUOTED = String.raw`'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|\x60[^\x60]*\x60`;
const inBrackets = (depth: number): string =>
  String.raw`\((?:${QUOTED}|[^()'"\x60]${depth > 0 ? `|${inBrackets(depth - 1)}` : ''})*\)`;
/** With its classes and attributes. A mixin's call looks the same. */
const PUG_TAG = String.raw`(?=[\w.#+])(?:#\{[^}]*\}|\+ *[\w-]+ +(?=\()|[\w.#+&-]|: +|:|${inBrackets(4)})+`;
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
/** Attributes may go over several lines. If their end is not found, they take the rest of the file. */
const PUG_LINE = String.raw`(?:when .*?: +)?(?:${PUG_TAG})?(?:\([^]*|.*)`;
/** Under `script.`, `-` or a filter, `//` does not start a comment of Pug's. */
const PUG_BLOCK = String.raw`(?<=[.-][ \t]*|(?:^|:)[ \t]*:\w.*)${NESTED}`;
const PUG_STATEMENT = new RegExp(
  String.raw`^([ \t]*)(?:(//-?).*${NESTED}|${PUG_LINE}(?:${PUG_BLOCK})?)`,
  'gm',
);

function pugComments(text: string): Range[] {
  return [...text.matchAll(PUG_STATEMENT)].flatMap((match) => {
    if (match[2] !== '//') return match[2] ? rangeOf(match) : [];
    // This kind goes to the browser, and the lines under it are interpolated.
    return rangesOf(match[0], /^.+|(?<=[\r\n])(?!.*(?:[#!]\{|#\[)).+/g).map(({ start, end }) => ({
      start: match.index + start,
      end: match.index + end,
    }));
  });
}

export const pug = viewEngine({
  name: 'Pug',
  comments: pugComments,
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
  comments: (text) =>
    rangesOf(text, /<%#[^]*?%>|<%[\s_]*(?:\/\*(?:(?!\*\/)[^])*\*\/|\/\/.*?)[\s_-]*%>/g),
  code: (text) => rangesOf(text, /<%(?!%)[^]*?%>/g),
  call: IN_BRACKETS,
});

/** `{{!` starts no comment after an escape, in a raw block or in a tag, so those are matched too. */
const HANDLEBARS_TAG = new RegExp(
  [
    String.raw`(\{\{~?!(?:(?=--)[^]*?--~?|[^]*?)\}\})`,
    String.raw`(?<!\\)\\\{\{`,
    String.raw`\{{4}[^]*?\{{4}/`,
    String.raw`\{\{(?:${QUOTED}|[^'"\x60])*?\}\}`,
  ].join('|'),
  'g',
);

export const handlebars = viewEngine({
  name: 'Handlebars',
  comments: (text) => [...text.matchAll(HANDLEBARS_TAG)].filter((tag) => tag[1]).map(rangeOf),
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
