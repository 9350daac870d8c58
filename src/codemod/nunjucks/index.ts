import { hintsAtMarks, mark, withoutMarks } from '../marks';
import { applyEdits, itemRemoval, type Edit } from '../text';
import { Unparsable, type Fixed, type Language, type Note, type SourceFile } from '../types';
import { isHtml, settleBlock } from './blocks';
import { explainedIn } from './explained';
import { markIn, simplify } from './expressions';
import { filteredLists, findUses, type TemplateUse } from './find';
import {
  isPure,
  isWord,
  spanOf,
  splitAt,
  tagsOf,
  treeOf,
  withoutLoopNames,
  type Tag,
} from './tags';

const MAY_USE_FLAGS =
  /feature[A-Z]|features(Script|\s*[.%}),])|in\s+features|enabledItems|\.(has|variant|value)\s*\(|['"]\s+(not\s+)?in\s|feature\s*:/;

export const nunjucks: Language = {
  scan({ text }, conventions) {
    const mayUseFlags =
      MAY_USE_FLAGS.test(text) ||
      conventions.wrappers.some(({ words }) => text.includes(`${words.at(-1)}(`));
    try {
      treeOf(text);
    } catch (error) {
      // An .html file that only has the word "features" in it may be for another engine.
      if (error instanceof Unparsable && !mayUseFlags) return { uses: [] };
      throw error;
    }
    const tags = tagsOf(text);
    const has = (...words: string[]): boolean =>
      tags.some(({ tokens }) =>
        tokens.some((_token, at) => words.every((word, index) => isWord(tokens[at + index], word))),
      );
    return {
      uses: findUses(text, tags, conventions),
      explained: explainedIn(text, tags),
      showsClientFlags: has('featureClasses', '(', ')'),
      itemLists: filteredLists(tags),
    };
  },

  retire(file, fixed) {
    let { text } = file;
    for (
      let next: string | undefined = text;
      next !== undefined;
      next = rewriteOnce(text, fixed, file)
    )
      text = next;
    const settled = tagsOf(text).filter(
      ({ name, tokens }) => name === 'set' && markIn(tokens.slice(2)) !== undefined,
    );
    const result = { path: file.path, text: withoutMarks(text) };
    const hints = [
      ...hintsAtMarks({ path: file.path, text }),
      ...settled.flatMap(({ tokens }) => hintsAtTestsOf(result, tokens[0]!.value)),
    ];
    const uses = findUses(result.text, tagsOf(result.text), fixed);
    const obstacles = new Map(uses.map(({ offset, method }) => [offset, obstacleTo(method)]));
    return { text: result.text, hints, obstacles };
  },
};

function obstacleTo(method: string): string {
  if (method === 'script') return 'browser code may read the flag from this script';
  if (method === 'item') return 'it is a list item that is written in a template';
  if (method === 'wrapper') return "one of the wrapper's arguments is a call or another name";
  return `the result of ${method}() has no plain form here`;
}

/** A hint at each tag that tests a variable which now has one value. */
export function hintsAtTestsOf(file: SourceFile, variable: string): Note[] {
  const message = `"${variable}" came from the flag and no longer changes, so one branch here may be dead. Remove that branch.`;
  return tagsOf(file.text)
    .filter(({ name, tokens }) => /if$/.test(name) || tokens.some((token) => isWord(token, 'if')))
    .flatMap(({ tokens }) =>
      tokens.filter((token, at) => isWord(token, variable) && !isWord(tokens[at - 1], '.')),
    )
    .map(({ start }) => ({ path: file.path, text: file.text, offset: start, message }));
}

function rewriteOnce(text: string, fixed: Fixed, original: SourceFile): string | undefined {
  const tags = tagsOf(text);
  const uses = findUses(text, tags, fixed).filter(({ doubt }) => !doubt);
  for (const use of uses) {
    const edit = use.name === fixed.name && replacement(text, use, fixed);
    if (edit) return applyEdits(text, [edit]);
  }
  const { trimBlocks, lstripBlocks } = fixed;
  const settings = { trimBlocks, lstripBlocks, isHtml: isHtml(original) };
  for (const [index, tag] of tags.entries()) {
    const edit = simplify({ text, uses }, expressionOf(tag), /^(if|elif|elseif)$/.test(tag.name));
    if (edit) return applyEdits(text, [edit]);
    // An empty output that the author wrote is not ours to remove.
    const isOwn = tag.name === '' && original.text.includes(text.slice(tag.start, tag.end));
    const settled = isOwn ? undefined : settleBlock(text, tags, index, settings);
    if (settled !== undefined) return settled;
  }
  return undefined;
}

function expressionOf(tag: Tag): Tag['tokens'] {
  const tokens = withoutLoopNames(tag);
  // These go on after their expression, with `ignore missing`, `as` or `import`.
  return /^(include|import|from)$/.test(tag.name)
    ? splitAt(tokens, 'ignore', 'as', 'import')[0]!
    : tokens;
}

function replacement(text: string, use: TemplateUse, { on, variant }: Fixed): Edit | undefined {
  const { method, args, start, end, before, after } = use;
  if (method === 'has' || method === 'lacks')
    return { start, end, text: mark(on === (method === 'has')) };
  if (method === 'wrapper') {
    const strings = args.flat().filter(({ type }) => type === 'string');
    return args.every(isPure) && strings.length <= 1 ? { start, end, text: mark(on) } : undefined;
  }
  if (method === 'classes' || method === 'script') {
    const index = args.findIndex(
      (arg) => arg.length === 1 && arg[0]!.start === use.offset && arg[0]!.type === 'string',
    );
    // With no names left, the call would mean every client flag.
    if (index >= 0 && args.length > 1 && (method === 'classes' || !on))
      return itemRemoval(text, args.map(spanOf), index);
    return index >= 0 && method === 'classes' ? { start, end, text: "''" } : undefined;
  }
  if (variant === undefined) return undefined;
  if (method === 'variant') {
    const [operator, other, following] = after;
    const standsAlone = [before.at(-1), following].every(
      (token) => !token || isWord(token, 'and', 'or', 'if', 'else', '(', ')', ',', '='),
    );
    if (isWord(operator, '==', '===', '!=', '!==') && other?.type === 'string' && standsAlone) {
      return {
        start,
        end: other.end,
        text: mark((other.value === variant?.name) === operator!.value.startsWith('=')),
      };
    }
    return variant ? { start, end, text: JSON.stringify(variant.name) } : undefined;
  }
  const fallback = args[1];
  if (method !== 'value' || !fallback) return undefined;
  if (variant?.value === undefined) {
    const kept = text.slice(spanOf(fallback).start, spanOf(fallback).end);
    return { start, end, text: fallback.length === 1 ? kept : `(${kept})` };
  }
  const literal = literalOf(variant.value);
  return literal && isPure(fallback)
    ? { start, end, text: /^["\d]/.test(literal) ? literal : `(${literal})` }
    : undefined;
}

/** JSON, spaced so that no "}}" closes the tag. Nunjucks knows no `\u` escapes or exponents. */
function literalOf(value: unknown): string | undefined {
  const json = JSON.stringify(value, null, 1).replace(/\n */g, ' ');
  return /\\[ubf]|\de[+-]/.test(json) ? undefined : json;
}
