// Removing an `if` tag removes its effect on white space too. Several ways of cutting it out are
// tried, tidiest first, and the first that Nunjucks parses to the same output is taken.
import { answerOf } from '../placeholder';
import { applyEdits, indentAt, lineStart, ownLines, reindented, removal, trimmed } from '../text';
import { rangesOf, type Edit, type Range } from '../text';
import { unlessUnparsable, type Retirement, type SourceFile } from '../types';
import { answerIn } from './expressions';
import { OWN_END_TAG, treeOf, type Tag, type TreeNode } from './tags';

const KEEPS_WHITE_SPACE =
  /<(pre|textarea|script|style)\b[^]*?(?:<\/\1|$)|\{%-?\s*(filter|markdown)\b[^]*?(?:\{%-?\s*end\2|$)|\s(?:value|title|placeholder|content|data-[\w-]+)="[^"]*"/gi;

const HTML_TAG = /<\/[a-z][\w-]*>|<(!doctype|img|input|link|meta)[\s/>]/i;

/** `mail.txt.njk` and `feed.xml.njk` are not, whatever is in them. */
export function isHtml({ path, text }: SourceFile): boolean {
  const isOtherFormat = /[._-](te?xt|plain|md|xml|csv|json|ya?ml|js|css|svg|ics)\.\w+$/i.test(path);
  return !isOtherFormat && HTML_TAG.test(text);
}

/** With `isHtml`, a run of white space is as good as one space. */
export type Settings = Pick<Retirement, 'trimBlocks' | 'lstripBlocks'> & { isHtml: boolean };

/** From the start of one tag to the end of another. */
type Cut = readonly [first: Tag, last: Tag];

/** The first of `tags`, which is an `if` or an `elif`, with the clauses that follow it and its `endif`. */
function clausesOf(tags: readonly Tag[]): Tag[] {
  const clauses = [tags[0]!];
  let depth = 0;
  for (const tag of tags.slice(1)) {
    if (depth === 0 && /^(elif|elseif|else|endif)$/.test(tag.name)) clauses.push(tag);
    if (/^(if|ifAsync|for|asyncEach|asyncAll)$/.test(tag.name)) depth++;
    if (/^end(if|for|each|all)$/.test(tag.name) && depth-- === 0) break;
  }
  return clauses;
}

/** A way to cut. A tidy one may change the length of a run of white space. */
type Candidate = readonly [edits: Edit[], isTidy: boolean];

/** The text with the tag at `index` gone, if it prints nothing or tests a placeholder, and that is safe. */
export function settleBlock(
  text: string,
  tags: readonly Tag[],
  index: number,
  settings: Settings,
): string | undefined {
  const outputOf = (source: string, isTidy: boolean): string | undefined =>
    unlessUnparsable(() => JSON.stringify(outline(treeOf(source, settings), isTidy)));
  for (const [edits, isTidy] of candidates(text, tags.slice(index), settings)) {
    const [result, wanted] = [applyEdits(text, edits), outputOf(text, isTidy)];
    if (wanted && outputOf(result, isTidy) === wanted) return result;
  }
  return undefined;
}

/** The ways to settle the first of `tags`. */
function candidates(text: string, tags: readonly Tag[], settings: Settings): Candidate[] {
  const tag = tags[0]!;
  const cut = (...cuts: Cut[]): Candidate[] => cutting(text, cuts, settings);
  if (/^\{\{-?\s*''\s*-?\}\}$/.test(text.slice(tag.start, tag.end))) return cut([tag, tag]);
  const holds = /^(if|elif|elseif)$/.test(tag.name) ? answerIn(tag.tokens) : undefined;
  if (holds === undefined) return [];

  const clauses = clausesOf(tags);
  const [next = tag, end] = [clauses[1], clauses.at(-1)!];
  // An `else` or `elif` may belong to a tag of the app's own, whose extent we can't tell.
  const firstClause = tag.name === 'if' ? next : tag;
  if (end.name !== 'endif' || OWN_END_TAG.test(text.slice(firstClause.start, end.start))) return [];
  const [from, to] = holds ? [next, end] : [tag, next];
  // A block overrides its parent's wherever it stands, even in a branch that never runs.
  if (tags.some((it) => it.name === 'block' && it.start > from.start && it.start < to.start))
    return [];

  const nameAt = (each: Tag): number => text.indexOf(each.name, each.open.end);
  // The surviving tag takes the place, and so the opening marker, of the first one that goes.
  const merged: Edit = { start: from.open.end, end: to.open.end };
  if (tag.name !== 'if') {
    const asElse = { start: nameAt(tag), end: tag.tokens[0]!.end, text: 'else' };
    return [[holds ? [asElse, merged] : [merged], false]];
  }
  if (holds) return cut([tag, tag], [next, end]);
  if (next === end) return cut([tag, end]);
  if (next.name === 'else') return cut([tag, next], [end, end]);
  const asIf = { start: nameAt(next), end: nameAt(next) + next.name.length, text: 'if' };
  return [[[merged, asIf], false]];
}

function cutting(text: string, cuts: readonly Cut[], settings: Settings): Candidate[] {
  const exact = cuts.map((cut) => withSwallowedSpace(text, cut, settings));
  // Both may have swallowed the same white space.
  if (exact[1] && exact[1].start < exact[0]!.end) exact[1].start = exact[0]!.end;
  // A comment keeps apart what a neighbour's "-" would otherwise now reach.
  const separated = [[0], [1], [0, 1]].map((chosen) =>
    exact.map((edit, index) => (chosen.includes(index) ? { ...edit, text: '{# #}' } : edit)),
  );
  const tidy = settings.isHtml && tidyEdits(text, cuts);
  const plain = [exact, ...separated].map((edits): Candidate => [edits, false]);
  return tidy ? [[tidy, true], ...plain] : plain;
}

/** The cut, with the white space that its tags kept off the page. */
function withSwallowedSpace(text: string, [first, last]: Cut, settings: Settings): Edit {
  const [before, after] = [text.slice(0, first.start), text.slice(last.end)];
  const isBlock = first.name !== '';
  let { start } = first;
  if (first.open.value.endsWith('-')) start = before.trimEnd().length;
  else if (isBlock && settings.lstripBlocks && before.slice(lineStart(text, start)).trim() === '')
    start = lineStart(text, start);
  const lineBreak = isBlock && settings.trimBlocks ? /^(\r?\n)?/ : /^/;
  const swallowed = last.close.value.startsWith('-') ? /^\s*/ : lineBreak;
  return { start, end: last.end + swallowed.exec(after)![0].length };
}

/** Takes whole lines out, and moves the rest left. It is for HTML, where white space runs together. */
function tidyEdits(text: string, cuts: readonly Cut[]): Edit[] | undefined {
  const lines = cuts.map(([first, last]) => ownLines(text, { start: first.start, end: last.end }));
  const verbatim = rangesOf(text, KEEPS_WHITE_SPACE);
  const isVerbatim = cuts.some(([tag]) =>
    verbatim.some((it) => it.start < tag.start && tag.start < it.end),
  );
  if (isVerbatim || lines.includes(undefined)) return undefined;
  const [first, second] = lines as [Range, Range?];
  if (!second) return [removal(text, first)];
  const body = { start: first.end - 1, end: second.start };
  const from = indentAt(text, trimmed(text, body).start);
  const to = indentAt(text, first.start);
  const moved = reindented(text, body, from.startsWith(to) ? from : to, to, verbatim).slice(1);
  return [{ start: first.start, end: second.end, text: moved }];
}

/** A tree as a list of what it does, with placeholders' branches settled and neighbouring text joined. */
function outline(node: unknown, isTidy: boolean): unknown[] {
  const joined: unknown[] = [];
  for (const part of flatten(node, isTidy)) {
    if (typeof part === 'string' && typeof joined.at(-1) === 'string')
      joined.push((joined.pop() as string) + part);
    else if (part !== '') joined.push(part);
  }
  return joined.map((it) => (isTidy && typeof it === 'string' ? it.replace(/\s+/g, ' ') : it));
}

function flatten(value: unknown, isTidy: boolean): unknown[] {
  if (Array.isArray(value)) return value.flatMap((each) => flatten(each, isTidy));
  const node = value as TreeNode | null | undefined;
  if (!node?.typename) return node === null || node === undefined ? [] : [[node]];
  const { typename, fields } = node;
  if (typename === 'TemplateData' || (typename === 'Literal' && node.value === ''))
    return [node.value];
  if (/^(Root|NodeList|Output)$/.test(typename)) return flatten(node.children, isTidy);
  const holds = typename === 'If' ? answerOf((node.cond as TreeNode).value) : undefined;
  if (holds !== undefined) return flatten(holds ? node.body : node.else_, isTidy);
  return [[typename, [...new Set([...fields, 'body'])].map((key) => outline(node[key], isTidy))]];
}
