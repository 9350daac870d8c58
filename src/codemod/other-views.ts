// Pug, EJS and Handlebars. Their uses are found by pattern, with no parser, and are never rewritten.
// A pattern can take code for a comment or for text, so the text search still looks in both.
import { apparentUses } from './text-search';
import type { Conventions, Language, Scan, Use, Wrapper } from './types';

interface Syntax {
  name: string;
  comment: RegExp;
  /** What is sent to the browser as it is, apart from Pug's interpolations. */
  plainText: RegExp;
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
const INTERPOLATION_OR_CHARACTER = /([#!]\{[^}]*\}|#\[.*\])|./g;

/** Spaces take the place of what is hidden, so that every offset stays the same. */
const blank = (text: string): string => text.replace(/./g, ' ');
const blankPlainText = (text: string): string =>
  text.replace(INTERPOLATION_OR_CHARACTER, (_all, code?: string) => code ?? ' ');

const patternsFor = (wrappers: readonly Wrapper[]): string[] =>
  wrappers.map(({ words }) => words.join('.').replace(/[.$]/g, '\\$&'));

function scan(text: string, syntax: Syntax, { wrappers, shadowed }: Conventions): Scan {
  const withoutComments = text.replace(syntax.comment, blank);
  const code = withoutComments.replace(syntax.plainText, blankPlainText);
  const callee = String.raw`(?<![\w$.-])((?:(?:req|request|res|locals|root|this)\??\.)*)(${[HELPER, ...patternsFor(wrappers)].join('|')})`;
  const uses = [...code.matchAll(ITEM)].map((it): Use => ({
    offset: it.index,
    name: it[1],
    kind: 'read',
  }));
  let showsClientFlags = false;
  for (const match of code.matchAll(new RegExp(callee + syntax.call, 'g'))) {
    const [all, owner = '', helper = '', args = ''] = match;
    if (!owner.includes('req') && shadowed.has(helper.split(/\??\./)[0]!)) continue;
    const start = match.index + all.length - args.length;
    const kind = helper === 'featureClasses' ? 'page' : 'read';
    const strings = [...args.matchAll(STRING)];
    // Ours take the name first, unless they take several. A wrapper may take it anywhere.
    const named = /Classes|Script/.test(helper)
      ? strings
      : strings.slice(0, 1).filter(({ index }) => index === 0 || !new RegExp(HELPER).test(helper));
    uses.push(...named.map((each): Use => ({ offset: start + each.index, name: each[2], kind })));
    if (args.trim() === '') showsClientFlags ||= kind === 'page';
    else if (named.length === 0) uses.push({ offset: start, name: undefined, kind });
  }
  const others = apparentUses(withoutComments).filter(
    (each) => !uses.some(({ offset }) => offset + 1 === each.offset),
  );
  return { uses: [...uses, ...others].sort((a, b) => a.offset - b.offset), showsClientFlags };
}

const viewEngine = (syntax: Syntax): Language => ({
  scan: ({ text }, conventions) => scan(text, syntax, conventions),
  retire({ text }, flag) {
    const obstacle = `it is in a template for ${syntax.name}, and only Nunjucks is rewritten`;
    const { uses } = scan(text, syntax, flag);
    return { text, obstacles: new Map(uses.map(({ offset }) => [offset, obstacle])) };
  },
});

export const pug = viewEngine({
  name: 'Pug',
  // Both take in the lines below that are indented further.
  comment: /^([ \t]*)\/\/.*(?:\s*\n\1[ \t]+\S.*)*/gm,
  plainText: /$(?<=^([ \t]*)\S.*\.)(?:\s*\n\1[ \t]+\S.*)+|^[ \t]*(?:\||(?:p|li|h\d|code) ).*/gm,
  call: IN_BRACKETS,
});

export const ejs = viewEngine({
  name: 'EJS',
  comment: /<%#[^]*?%>|<%[\s_]*(?:\/\*(?:(?!\*\/)[^])*\*\/|\/\/.*?)[\s_-]*%>/g,
  plainText: /(?<=^|%>)[^]*?(?=<%(?!%)|$)/g,
  call: IN_BRACKETS,
});

export const handlebars = viewEngine({
  name: 'Handlebars',
  comment: /\{\{~?!(?:--[^]*?--~?|[^]*?)\}\}/g,
  plainText: /(?<=^|\}\})[^]*?(?=(?<![\\{])\{\{|$)/g,
  call: String.raw`(?![\w.-])\s*([^()}~]*)`,
});

/** Goes by syntax that Nunjucks does not have. */
export function engineOfHtml(text: string, wrappers: readonly Wrapper[]): Language | undefined {
  const has = (source: string): boolean => new RegExp(source).test(text);
  const name = `(?:${['feature[\\w.]*', 'enabledItems', ...patternsFor(wrappers)].join('|')})`;
  if (has(String.raw`\{%|\{\{[^{}]*(?:${name}\(|\bin features\b|\|\s*enabledItems)`))
    return undefined;
  if (has(`<%(?:(?!%>)[^])*${name}`)) return ejs;
  return has(String.raw`\{\{(?:~?[#>!/]|\{\s*[\w@]|[^{}]*${name}\s+['"])`) ? handlebars : undefined;
}
