import { checkRoomToParse } from '../heap-room';
import { placeholder, placeholderHints, withoutPlaceholders } from '../placeholder';
import { applyEdits, itemRemoval, type Edit } from '../text';
import type { Language, Retirement, SourceFile } from '../types';
import { isHtml, settleBlock } from './blocks';
import { simplify } from './expressions';
import { filteredLists, findUses, type TemplateUse } from './find';
import { checkSyntax, isPure, isWord, spanOf, splitAt, tagsOf, withoutLoopNames } from './tags';
import type { Tag, Token } from './tags';
import { unrelatedIn } from './unrelated';

const OBSTACLES: Record<string, string | undefined> = {
  script: 'browser code may read the flag from this script',
  item: 'it is a list item that is written in a template',
  wrapper: "one of the wrapper's arguments is a call or another name",
};

export const nunjucks: Language = {
  scan({ text }, conventions) {
    checkRoomToParse(text);
    checkSyntax(text);
    const tags = tagsOf(text);
    return {
      uses: findUses(text, tags, conventions),
      unrelated: unrelatedIn(text, tags),
      showsClientFlags: tags.some((tag) =>
        /\bfeatureClasses\s*\(\s*\)/.test(text.slice(tag.start, tag.end)),
      ),
      itemLists: filteredLists(tags),
    };
  },

  retire(file, flag) {
    let [last, next] = [file.text, rewriteOnce(file.text, flag, file)];
    while (next !== undefined) next = rewriteOnce((last = next), flag, file);
    const text = withoutPlaceholders(last);
    const obstacles = new Map<number, string>();
    for (const { offset, method } of findUses(text, tagsOf(text), flag))
      obstacles.set(
        offset,
        OBSTACLES[method] ?? `the result of ${method}() has no plain form here`,
      );
    return { text, hints: placeholderHints({ path: file.path, text: last }), obstacles };
  },
};

/** Each use is replaced first, and then the tags around each placeholder are simplified. */
function rewriteOnce(text: string, flag: Retirement, original: SourceFile): string | undefined {
  const tags = tagsOf(text);
  const uses = findUses(text, tags, flag).filter(({ doubt }) => !doubt);
  for (const use of uses) {
    const edit = use.name === flag.name && replacement(text, use, flag);
    if (edit) return applyEdits(text, [edit]);
  }
  const { trimBlocks, lstripBlocks } = flag;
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

function expressionOf(tag: Tag): Token[] {
  const tokens = withoutLoopNames(tag);
  // These go on after their expression, with `ignore missing`, `as` or `import`.
  const goesOn = /^(include|import|from)$/.test(tag.name);
  return goesOn ? splitAt(tokens, 'ignore', 'as', 'import')[0]! : tokens;
}

function replacement(
  text: string,
  use: TemplateUse,
  { on, variant }: Retirement,
): Edit | undefined {
  const { method, args, start, end, tokens } = use;
  if (method === 'has' || method === 'lacks')
    return { start, end, text: placeholder(on === (method === 'has')) };
  if (method === 'wrapper') {
    const hasOneName = args.flat().filter(({ type }) => type === 'string').length <= 1;
    return args.every(isPure) && hasOneName ? { start, end, text: placeholder(on) } : undefined;
  }
  if (method === 'classes' || method === 'script') {
    const index = args.findIndex(
      ([first]) => first!.start === use.offset && first!.type === 'string',
    );
    if (index < 0 || (method === 'script' && on)) return undefined;
    if (args.length > 1) return itemRemoval(text, args.map(spanOf), index);
    // With no names left, the call would mean every client flag.
    return method === 'classes' ? { start, end, text: "''" } : undefined;
  }
  if (variant === undefined) return undefined;
  if (method === 'variant') {
    const [operator, other, following] = tokens.slice(use.last + 1);
    const standsAlone = [tokens[use.first - 1], following].every(
      (token) => !token || isWord(token, 'and', 'or', 'if', 'else', '(', ')', ',', '='),
    );
    if (isWord(operator, '==', '===', '!=', '!==') && other?.type === 'string' && standsAlone) {
      const holds = (other.value === variant?.name) === operator!.value.startsWith('=');
      return { start, end: other.end, text: placeholder(holds) };
    }
    return variant ? { start, end, text: JSON.stringify(variant.name) } : undefined;
  }
  const fallback = args[1];
  if (method !== 'value' || !fallback) return undefined;
  if (variant?.value === undefined) {
    const kept = text.slice(spanOf(fallback).start, spanOf(fallback).end);
    return { start, end, text: fallback.length === 1 ? kept : `(${kept})` };
  }
  // It is spaced so that no "}}" closes the tag. Nunjucks knows no `\u` escapes or exponents.
  const json = JSON.stringify(variant.value, null, 1).replace(/\n */g, ' ');
  if (/\\[ubf]|\de[+-]/.test(json) || !isPure(fallback)) return undefined;
  return { start, end, text: /^["\d]/.test(json) ? json : `(${json})` };
}
