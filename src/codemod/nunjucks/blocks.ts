// Removing an `if` tag removes its effect on white space too. Several ways of cutting it out are
// tried, tidiest first, and the first that Nunjucks parses to the same output is taken.
import { markValue } from '../marks';
import {
  applyEdits,
  indentAt,
  lineStart,
  ownLines,
  reindented,
  removal,
  trimmed,
  type Edit,
  type Range,
} from '../text';
import { Unparsable, type Fixed, type SourceFile } from '../types';
import { markIn } from './expressions';
import { hasUnknownEnd, treeOf, type Tag } from './tags';

const KEEPS_WHITE_SPACE =
  /<(pre|textarea|script|style)\b[^]*?(?:<\/\1|$)|\{%-?\s*(filter|markdown)\b[^]*?(?:\{%-?\s*end\2|$)|\s(?:value|title|placeholder|content|data-[\w-]+)="[^"]*"/gi;

const HTML_TAG = /<\/[a-z][\w-]*>|<(!doctype|img|input|link|meta)[\s/>]/i;

/** `mail.txt.njk` and `feed.xml.njk` are not, whatever is in them. */
export function isHtml({ path, text }: SourceFile): boolean {
  const isOtherFormat = /[._-](te?xt|plain|md|xml|csv|json|ya?ml|js|css|svg|ics)\.\w+$/i.test(path);
  return !isOtherFormat && HTML_TAG.test(text);
}

/** With `isHtml`, a run of white space is as good as one space. */
export type Settings = Pick<Fixed, 'trimBlocks' | 'lstripBlocks'> & { isHtml: boolean };

/** From the start of one tag to the end of another. */
type Cut = readonly [first: Tag, last: Tag];

/** The tags of one `if`: itself or its `elif`, those that follow, and its `endif`. */
function clausesFrom(tags: readonly Tag[], index: number): Tag[] {
  const clauses = [tags[index]!];
  let depth = 0;
  for (const tag of tags.slice(index + 1)) {
    if (depth === 0 && /^(elif|elseif|else|endif)$/.test(tag.name)) clauses.push(tag);
    if (/^(if|ifAsync|for|asyncEach|asyncAll)$/.test(tag.name)) depth++;
    if (/^end(if|for|each|all)$/.test(tag.name) && depth-- === 0) break;
  }
  return clauses;
}

/** The text with the `if` or `elif` at `index` settled, if its test is a mark and that is safe. */
export function settleBlock(
  text: string,
  tags: readonly Tag[],
  index: number,
  settings: Settings,
): string | undefined {
  const tag = tags[index]!;
  const isEmptyOutput =
    tag.name === '' &&
    tag.tokens.length === 1 &&
    text.slice(tag.tokens[0]!.start, tag.tokens[0]!.end) === "''";
  if (isEmptyOutput) return firstFaithful(text, settings, cutting(text, [[tag, tag]], settings));
  const holds = /^(if|elif|elseif)$/.test(tag.name) ? markIn(tag.tokens) : undefined;
  if (holds === undefined) return undefined;

  const clauses = clausesFrom(tags, index);
  const [next, end] = [clauses[1]!, clauses.at(-1)!];
  const inside = tags.slice(index, tags.indexOf(end));
  // Its `else` may belong to a tag of the app's own, whose extent we can't tell.
  if (next !== end && hasUnknownEnd(inside)) return undefined;
  const [from, to] = holds ? [next, end] : [tag, next];
  // A block overrides its parent's wherever it stands, even in a branch that never runs.
  if (tags.some(({ name, start }) => name === 'block' && start > from.start && start < to.start))
    return undefined;

  const nameOf = (each: Tag): Range => ({
    start: text.indexOf(each.name, each.open.end),
    end: text.indexOf(each.name, each.open.end) + each.name.length,
  });
  // The surviving tag takes the place, and so the opening marker, of the first one that goes.
  const merged: Edit = { start: from.open.end, end: to.open.end };
  if (tag.name !== 'if') {
    const asElse = { start: nameOf(tag).start, end: tag.tokens[0]!.end, text: 'else' };
    return firstFaithful(text, settings, [[holds ? [asElse, merged] : [merged], false]]);
  }
  if (holds)
    return firstFaithful(
      text,
      settings,
      cutting(
        text,
        [
          [tag, tag],
          [next, end],
        ],
        settings,
      ),
    );
  if (next === end) return firstFaithful(text, settings, cutting(text, [[tag, end]], settings));
  if (next.name === 'else')
    return firstFaithful(
      text,
      settings,
      cutting(
        text,
        [
          [tag, next],
          [end, end],
        ],
        settings,
      ),
    );
  return firstFaithful(text, settings, [[[merged, { ...nameOf(next), text: 'if' }], false]]);
}

type Candidate = readonly [edits: Edit[], isTidy: boolean];

function cutting(text: string, cuts: readonly Cut[], settings: Settings): Candidate[] {
  const exact = cuts.map((cut) => withSwallowedSpace(text, cut, settings));
  // Both may have swallowed the same white space.
  if (exact[1] && exact[1].start < exact[0]!.end) exact[1].start = exact[0]!.end;
  // A comment keeps apart what a neighbour's "-" would otherwise now reach.
  const separated = [[0], [1], [0, 1]].map((chosen) =>
    exact.map((edit, index) => (chosen.includes(index) ? { ...edit, text: '{# #}' } : edit)),
  );
  const tidy = settings.isHtml && tidyEdits(text, cuts);
  return [
    ...(tidy ? [[tidy, true] as const] : []),
    ...[exact, ...separated].map((edits) => [edits, false] as const),
  ];
}

function withSwallowedSpace(
  text: string,
  [first, last]: Cut,
  { trimBlocks, lstripBlocks }: Settings,
): Edit {
  const [before, after] = [text.slice(0, first.start), text.slice(last.end)];
  const isBlock = first.name !== '';
  let start = first.start;
  if (first.open.value.endsWith('-')) start = before.trimEnd().length;
  else if (isBlock && lstripBlocks && before.slice(lineStart(text, start)).trim() === '')
    start = lineStart(text, start);
  const swallowed = last.close.value.startsWith('-')
    ? /^\s*/
    : isBlock && trimBlocks
      ? /^(\r?\n)?/
      : /^/;
  return { start, end: last.end + swallowed.exec(after)![0].length };
}

/** Whole lines out, and the rest moved left. Only for HTML, where a run of white space is one space. */
function tidyEdits(text: string, cuts: readonly Cut[]): Edit[] | undefined {
  const lines = cuts.map(([first, last]) => ownLines(text, { start: first.start, end: last.end }));
  const fixed = [...text.matchAll(KEEPS_WHITE_SPACE)].map(({ index, 0: match }) => ({
    start: index,
    end: index + match.length,
  }));
  const isInsideFixed = cuts.some(([{ start }]) =>
    fixed.some((range) => range.start < start && start < range.end),
  );
  if (isInsideFixed || !lines.every((each) => each !== undefined)) return undefined;
  const [first, second] = lines as [Range, Range?];
  if (!second) return [removal(text, first)];
  const body = { start: first.end - 1, end: second.start };
  const from = indentAt(text, trimmed(text, body).start);
  const to = indentAt(text, first.start);
  return [
    {
      start: first.start,
      end: second.end,
      text: reindented(text, body, from.startsWith(to) ? from : to, to, fixed).slice(1),
    },
  ];
}

function firstFaithful(
  text: string,
  settings: Settings,
  candidates: readonly Candidate[],
): string | undefined {
  const outputOf = (tree: unknown, isTidy: boolean): string =>
    JSON.stringify(outline(tree, isTidy));
  let original: ReturnType<typeof treeOf> | undefined;
  for (const [edits, isTidy] of candidates) {
    const result = applyEdits(text, edits);
    try {
      original ??= treeOf(text, settings);
      if (outputOf(treeOf(result, settings), isTidy) === outputOf(original, isTidy)) return result;
    } catch (error) {
      if (!(error instanceof Unparsable)) throw error;
    }
  }
  return undefined;
}

type Tree = {
  typename?: string;
  fields: string[];
  children?: Tree[];
  value?: unknown;
  cond?: Tree;
} & Record<string, unknown>;

/** A tree as a list of what it does, with the marked branches settled and neighbouring text joined. */
function outline(node: unknown, isTidy: boolean): unknown[] {
  const joined: unknown[] = [];
  for (const part of flatten(node as Tree | Tree[] | null, isTidy)) {
    if (typeof part === 'string' && typeof joined.at(-1) === 'string')
      joined.push((joined.pop() as string) + part);
    else if (part !== '') joined.push(part);
  }
  return isTidy
    ? joined.map((part) => (typeof part === 'string' ? part.replace(/\s+/g, ' ') : part))
    : joined;
}

function flatten(node: Tree | Tree[] | null | undefined, isTidy: boolean): unknown[] {
  const inside = (each: unknown): unknown[] => flatten(each as Tree, isTidy);
  if (Array.isArray(node)) return node.flatMap(inside);
  if (!node?.typename) return node === null || node === undefined ? [] : [[node]];
  if (node.typename === 'TemplateData' || (node.typename === 'Literal' && node.value === ''))
    return [node.value];
  if (['Root', 'NodeList', 'Output'].includes(node.typename)) return inside(node.children);
  const holds = node.typename === 'If' ? markValue(node.cond!.value) : undefined;
  if (holds !== undefined) return inside(holds ? node.body : node.else_);
  return [
    [
      node.typename,
      ...[...new Set([...node.fields, 'body'])].map((field) => outline(node[field], isTidy)),
    ],
  ];
}
