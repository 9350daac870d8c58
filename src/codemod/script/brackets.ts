// When a condition is settled inside a spread, JSX or a template literal, those brackets can go too.
import type * as t from '@babel/types';
import { answerOf } from '../placeholder';
import { removal } from '../text';
import { cutting, movedTo, removing, replacing, type Rewrite } from './rewrite';
import { bare, children, keyOf, rangeOf, sourceOf, treeOf, type Path } from './tree';

/** JSX shows nothing for it, and spreading it into an object adds nothing. */
const isNothing = (path: Path): boolean =>
  /^(null|undefined)$/.test(sourceOf(path)) || answerOf(sourceOf(path)) !== undefined;

/** Puts `parts`, which are neighbours, in the place of `whole`, unless a comment would be lost. */
function splicing(whole: Path, parts: readonly Path[]): Rewrite | undefined {
  const [{ text }, outer] = [treeOf(whole), rangeOf(whole)];
  const cut =
    text.slice(outer.start, parts[0]!.node.start!) + text.slice(parts.at(-1)!.node.end!, outer.end);
  if (/\/[/*]/.test(cut)) return undefined;
  return {
    swaps: [[whole.node, parts.map(({ node }) => node)]],
    attempts: [[{ ...outer, text: movedTo(whole, parts) }]],
  };
}

function inSpread(spread: Path, kept: Path): Rewrite | undefined {
  const isInObject = spread.parent.type === 'ObjectExpression';
  if (isInObject && isNothing(kept)) return removing(spread);
  if (kept.type !== (isInObject ? 'ObjectExpression' : 'ArrayExpression')) return undefined;
  const parts = children(kept, isInObject ? 'properties' : 'elements');
  if (parts.length === 0) return removing(spread);
  if (!isInObject) return parts.every(({ node }) => node) ? splicing(spread, parts) : undefined;
  // A spread runs getters and drops a prototype, and only a spread may repeat a key in TypeScript.
  const taken = ['__proto__', ...children(spread.parentPath!, 'properties').map(keyOf)];
  const isPlain = (part: Path): boolean =>
    part.type !== 'ObjectMethod' && !(keyOf(part) && taken.includes(keyOf(part)));
  return parts.every(isPlain) ? splicing(spread, parts) : undefined;
}

function inTemplate(expression: Path, { node }: Path): Rewrite | undefined {
  const template = expression.parentPath!;
  if (template.key === 'quasi' || node.type !== 'StringLiteral') return undefined;
  const [before, after] = (template.node as t.TemplateLiteral).quasis.slice(
    expression.key as number,
  );
  const [{ text }, { start, end }] = [treeOf(template), rangeOf(template)];
  const head = text.slice(start, before!.end!);
  if (head.endsWith('$') || /[`\\$\p{C}]/u.test(node.value)) return undefined;
  return replacing(template, head + node.value + text.slice(after!.start!, end));
}

/** A tidier rewrite than putting `given` in the place of `expression`, if there is one. */
export function withoutBrackets(expression: Path, given: Path): Rewrite | undefined {
  const [parent, { text }] = [expression.parentPath!, treeOf(expression)];
  const kept = given.type === 'ParenthesizedExpression' ? bare(given) : given;
  if (parent.type === 'SpreadElement') return inSpread(parent, kept);
  if (parent.type === 'TemplateLiteral') return inTemplate(expression, kept);
  if (parent.type === 'JSXExpressionContainer' && parent.listKey === 'children') {
    if (/^JSX(Element|Fragment)$/.test(kept.type)) return splicing(parent, [kept]);
    return isNothing(kept) ? cutting(parent, removal(text, rangeOf(parent))) : undefined;
  }
  const isFiltered =
    parent.type === 'ArrayExpression' &&
    /^\s*\.filter\(Boolean\)/.test(text.slice(parent.node.end!));
  const isFalsy = isNothing(kept) && answerOf(sourceOf(kept)) !== true;
  return isFiltered && isFalsy ? removing(expression) : undefined;
}
