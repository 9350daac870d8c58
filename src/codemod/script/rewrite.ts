// A rewrite says both what text to put in and what tree that must give. The tree is checked, so no
// change of precedence, no dangling `else` and no missing semicolon can alter what the code means.
import * as t from '@babel/types';
import { applyEdits, indentAt, itemRemoval, reindented, removal } from '../text';
import type { Edit, Range } from '../text';
import { unlessUnparsable } from '../types';
import { namesIn } from './follow';
import { bare, children, parseFile, rangeOf, treeOf, type Path, type Tree } from './tree';

/** Each node that goes, and what takes its place. A string is an expression's source. */
type Swaps = [t.Node, (t.Node | string)[]][];

export interface Rewrite {
  swaps: Swaps;
  /** Ways to write it, best first. */
  attempts: Edit[][];
  hint?: string;
  /** A plainer rewrite, in case no attempt works. */
  otherwise?: Rewrite;
}

/** How to rewrite a use. Failing that, the obstacle as a clause, if it is known. */
export type Outcome = Rewrite | string | undefined;

/** The keys of a node that say how it is written, and not what it means. */
const LAYOUT = /^(start|end|loc|range|extra|comments|errors|shorthand|sourceType|trailingComma)$/;

/** The tree as text that can be compared, after these swaps. */
function shapeOf(path: string, root: t.Node, given: Swaps): string {
  const swaps = new Map(given);
  const parsed = (code: string): t.Node =>
    (parseFile({ path, text: `(${code})` }).program.body[0] as t.ExpressionStatement).expression;
  const resolve = (value: unknown): unknown[] => {
    const node = value as t.Node | null;
    if (node?.type === 'EmptyStatement') return [];
    const swapped = node && swaps.get(node);
    if (swapped) return swapped.flatMap((it) => resolve(typeof it === 'string' ? parsed(it) : it));
    return node?.type === 'ParenthesizedExpression' ? resolve(node.expression) : [value];
  };
  return JSON.stringify(root, (key, value: unknown) => {
    if (LAYOUT.test(key)) return undefined;
    if (Array.isArray(value)) {
      const items = value.flatMap(resolve);
      if (key === 'children') return jsxContent(items as t.JSXElement['children']);
      return key === 'decorators' && items.length === 0 ? undefined : items;
    }
    return typeof value === 'object' ? (resolve(value)[0] ?? null) : value;
  });
}

/** JSX drops white space around a line break, so texts are compared as they would be shown. */
function jsxContent(children: t.JSXElement['children']): unknown[] {
  const shown: unknown[] = [];
  for (const part of t.react.buildChildren({ children } as t.JSXElement)) {
    if (part.type !== 'StringLiteral') shown.push(part);
    else shown.push((typeof shown.at(-1) === 'string' ? (shown.pop() as string) : '') + part.value);
  }
  return shown;
}

/** For code without semicolons, where what is left could run on from the line above. */
const withSemicolon = ([first, ...others]: Edit[]): Edit[] => [
  { ...first!, text: `;${first!.text ?? ''}` },
  ...others,
];

/** The new text, unless no attempt means what it should. */
export function carryOut(tree: Tree, { swaps, attempts, otherwise }: Rewrite): string | undefined {
  const { path } = tree;
  const wanted = shapeOf(path, tree.program.node, swaps);
  for (const edits of attempts.flatMap((each) => [each, withSemicolon(each)])) {
    const text = applyEdits(tree.text, edits);
    const file = unlessUnparsable(() => parseFile({ path, text }));
    if (file && shapeOf(path, file.program, []) === wanted) return text;
  }
  return otherwise && carryOut(tree, otherwise);
}

/** Where a line's indentation is part of a string. */
export const literalsIn = ({ paths }: Tree): Range[] =>
  paths
    .filter(({ type }) => type === 'TemplateElement' || type === 'StringLiteral')
    .map((path) => ({ start: path.node.start! - 1, end: path.node.end! + 1 }));

/** The source of these neighbours, indented for the line that `place` starts on. */
export function movedTo(place: Path, parts: readonly Path[]): string {
  const tree = treeOf(place);
  const range = { start: parts[0]!.node.start!, end: parts.at(-1)!.node.end! };
  const [from, to] = [range.start, place.node.start!].map((at) => indentAt(tree.text, at));
  return reindented(tree.text, range, from!, to!, literalsIn(tree));
}

export function replacing(path: Path, replacement: Path | string, hint?: string): Rewrite {
  const isCode = typeof replacement === 'string';
  const code = isCode ? replacement : movedTo(path, [replacement]);
  const attempts = [code, `(${code})`].map((text) => [{ ...rangeOf(path), text }]);
  return { swaps: [[path.node, [isCode ? replacement : replacement.node]]], attempts, hint };
}

/** Removes a node by this edit. */
export const cutting = (path: Path, edit: Edit, hint?: string): Rewrite => ({
  swaps: [[path.node, []]],
  attempts: [[edit]],
  hint,
});

/** Removes a statement, a decorator, or an item of a list with commas. */
export function removing(path: Path, hint?: string): Rewrite | undefined {
  if (!path.listKey) return undefined;
  const { text } = treeOf(path);
  if (/^(body|consequent|decorators)$/.test(path.listKey))
    return cutting(path, removal(text, rangeOf(path)), hint);
  const siblings = children(path.parentPath!, path.listKey);
  if (siblings.some(({ node }) => !node)) return undefined;
  return cutting(path, itemRemoval(text, siblings.map(rangeOf), path.key as number), hint);
}

/** Removes a flag from a list of flags that is written out. */
export function removingName(list: Path, name: string, hint?: string): Rewrite | undefined {
  const elements = bare(list).isArrayExpression() ? children(bare(list), 'elements') : [];
  const element = elements.find((each) => each.node && namesIn(each).join() === name);
  return element && removing(element, hint);
}
