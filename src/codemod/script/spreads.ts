// When a condition is settled inside a spread, the spread can go too.
import { answerOf } from '../placeholder';
import { movedTo, removing, type Rewrite } from './rewrite';
import { children, keyOf, rangeOf, sourceOf, treeOf, type Path } from './tree';

/** Puts the parts of `kept`, which is all that is left of the spread's argument, in its place. */
export function withoutSpread(spread: Path, kept: Path): Rewrite | undefined {
  const isInObject = spread.parent.type === 'ObjectExpression';
  const isNothing =
    /^(null|undefined)$/.test(sourceOf(kept)) || answerOf(sourceOf(kept)) !== undefined;
  if (isInObject && isNothing) return removing(spread);
  if (kept.type !== (isInObject ? 'ObjectExpression' : 'ArrayExpression')) return undefined;
  const parts = children(kept, isInObject ? 'properties' : 'elements');
  if (parts.length === 0) return removing(spread);

  // A spread runs getters and drops a prototype, and only a spread may repeat a key in TypeScript.
  const siblings = isInObject ? children(spread.parentPath!, 'properties') : [];
  const taken = new Set<unknown>(['__proto__', ...siblings.flatMap((it) => keyOf(it) ?? [])]);
  const isPlain = (part: Path): boolean =>
    !!part.node && part.type !== 'ObjectMethod' && !taken.has(keyOf(part));
  if (!parts.every(isPlain)) return undefined;
  const [{ text }, { start, end }] = [treeOf(spread), rangeOf(spread)];
  const cut = text.slice(start, parts[0]!.node.start!) + text.slice(parts.at(-1)!.node.end!, end);
  // A comment there would be lost.
  if (/\/[/*]/.test(cut)) return undefined;
  return {
    swaps: [[spread.node, parts.map(({ node }) => node)]],
    attempts: [[{ start, end, text: movedTo(spread, parts) }]],
  };
}
