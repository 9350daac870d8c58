import { applyEdits, itemRemoval, type Edit } from '../text';
import { mark, withoutMarks, MARK_LEFT_HINT, type Fixed, type Language } from '../types';
import { settleBlock } from './blocks';
import { markIn, simplify } from './expressions';
import { findUses, type TemplateUse } from './find';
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
  scan({ text }) {
    // An .html file that only has the word "features" in it may be for another engine.
    if (!MAY_USE_FLAGS.test(text)) return { uses: [] };
    treeOf(text);
    const tags = tagsOf(text);
    const has = (...words: string[]): boolean =>
      tags.some(({ tokens }) =>
        tokens.some((_token, at) => words.every((word, index) => isWord(tokens[at + index], word))),
      );
    return {
      uses: findUses(tags),
      showsClientFlags: has('featureClasses', '(', ')'),
      itemLists: tags.flatMap(({ tokens }) =>
        tokens
          .filter(
            (_token, at) => isWord(tokens[at + 1], '|') && isWord(tokens[at + 2], 'enabledItems'),
          )
          .map(({ value }) => value),
      ),
    };
  },

  retire({ text: original }, fixed, hint) {
    let text = original;
    for (
      let next: string | undefined = text;
      next !== undefined;
      next = step(text, fixed, original)
    )
      text = next;
    if (
      tagsOf(text).some(
        ({ name, tokens }) =>
          /if$/.test(name) && tokens.some((token) => markIn([token]) !== undefined),
      )
    ) {
      hint(MARK_LEFT_HINT);
    }
    return withoutMarks(text);
  },
};

function step(text: string, fixed: Fixed, original: string): string | undefined {
  const tags = tagsOf(text);
  for (const use of findUses(tags)) {
    const edit = use.name === fixed.name && !use.doubtful && replacement(text, use, fixed);
    if (edit) return applyEdits(text, [edit]);
  }
  for (const [index, tag] of tags.entries()) {
    const edit = simplify(text, expressionOf(tag), /^(if|elif|elseif)$/.test(tag.name));
    if (edit) return applyEdits(text, [edit]);
    // An empty output that the author wrote is not ours to remove.
    const isOwn = tag.name === '' && original.includes(text.slice(tag.start, tag.end));
    const settled = isOwn ? undefined : settleBlock(text, tags, index, fixed);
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
