// When a condition is settled inside a spread, JSX or a template literal, those brackets can go too.
import type * as t from '@babel/types';
import { markValue } from '../marks';
import { indentAt, reindented, removal } from '../text';
import { literalsIn, removing, replacing, type Rewrite } from './rewrite';
import { bare, children, keyOf, rangeOf, sourceOf, type Path, type Tree } from './tree';

function isNothing({ node }: Path): boolean {
  if (node.type !== 'Identifier') return node.type === 'NullLiteral';
  return node.name === 'undefined' || markValue(node.name) !== undefined;
}

/** Puts `parts`, which are neighbours, in the place of `whole`. */
function splicing(tree: Tree, whole: Path, parts: readonly Path[]): Rewrite | undefined {
  const { text } = tree;
  const outer = rangeOf(whole);
  const inner = { start: rangeOf(parts[0]!).start, end: rangeOf(parts.at(-1)!).end };
  const wouldLoseComment = /\/[/*]/.test(
    text.slice(outer.start, inner.start) + text.slice(inner.end, outer.end),
  );
  if (wouldLoseComment) return undefined;
  const code = reindented(
    text,
    inner,
    indentAt(text, inner.start),
    indentAt(text, outer.start),
    literalsIn(tree),
  );
  return {
    swaps: new Map([[whole.node, parts.map(({ node }) => node)]]),
    attempts: [[{ ...outer, text: code }]],
  };
}

function spreading(tree: Tree, spread: Path, kept: Path): Rewrite | undefined {
  const isInObject = spread.parent.type === 'ObjectExpression';
  if (isInObject && isNothing(kept)) return removing(tree, spread);
  if (kept.type !== (isInObject ? 'ObjectExpression' : 'ArrayExpression')) return undefined;
  const parts = children(kept, isInObject ? 'properties' : 'elements');
  if (parts.length === 0) return removing(tree, spread);
  // A spread runs getters and drops a prototype, and only a spread may repeat a key in TypeScript.
  const taken = [
    '__proto__',
    ...(isInObject ? children(spread.parentPath!, 'properties').map(keyOf) : []),
  ];
  const isPlain = (part: Path): boolean =>
    !!part.node &&
    !part.isObjectMethod() &&
    !(isInObject && keyOf(part) && taken.includes(keyOf(part)));
  return parts.every(isPlain) ? splicing(tree, spread, parts) : undefined;
}

function inTemplate(tree: Tree, expression: Path, kept: Path): Rewrite | undefined {
  const template = expression.parentPath!;
  const { quasis } = template.node as t.TemplateLiteral;
  if (template.key === 'quasi' || kept.node.type !== 'StringLiteral') return undefined;
  const [before, after] = quasis.slice(expression.key as number) as [t.Node, t.Node];
  const { start, end } = rangeOf(template);
  const head = tree.text.slice(start, before.end!);
  if (head.endsWith('$') || /[`\\$\p{C}]/u.test(kept.node.value)) return undefined;
  return replacing(tree, template, head + kept.node.value + tree.text.slice(after.start!, end));
}

/** A better rewrite than putting `given` in the place of `expression`, if there is one. */
export function tidily(tree: Tree, expression: Path, given: Path): Rewrite | undefined {
  const parent = expression.parentPath!;
  const kept = given.isParenthesizedExpression() ? bare(given) : given;
  if (parent.isSpreadElement()) return spreading(tree, parent, kept);
  if (parent.isTemplateLiteral()) return inTemplate(tree, expression, kept);
  if (parent.isJSXExpressionContainer() && parent.listKey === 'children') {
    if (kept.isJSXElement() || kept.isJSXFragment()) return splicing(tree, parent, [kept]);
    const attempts = [[removal(tree.text, rangeOf(parent))], [rangeOf(parent)]];
    return isNothing(kept) ? { swaps: new Map([[parent.node, []]]), attempts } : undefined;
  }
  const isFiltered =
    parent.isArrayExpression() && /^\s*\.filter\(Boolean\)/.test(tree.text.slice(parent.node.end!));
  const isFalsy = isNothing(kept) && markValue(sourceOf(tree, kept)) !== true;
  return isFiltered && isFalsy ? removing(tree, expression) : undefined;
}
