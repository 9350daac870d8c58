// A rewrite says both what text to put in and what tree that must give. The tree is checked, so no
// change of precedence, no dangling `else` and no missing semicolon can alter what the code means.
import * as t from '@babel/types';
import {
  applyEdits,
  indentAt,
  itemRemoval,
  reindented,
  removal,
  type Edit,
  type Range,
} from '../text';
import { Unparsable } from '../types';
import { children, parseFile, rangeOf, type Path, type Tree } from './tree';

/** Each node that goes, and those that take its place. */
export type Swaps = Map<t.Node, (t.Node | string)[]>;

export interface Rewrite {
  swaps: Swaps;
  /** Ways to write it, best first. */
  attempts: Edit[][];
  hint?: string;
  /** A plainer rewrite, in case no attempt works. */
  otherwise?: Rewrite;
}

const NOT_MEANING = new Set([
  'start',
  'end',
  'loc',
  'range',
  'extra',
  'comments',
  'errors',
  'shorthand',
  'sourceType',
  'trailingComma',
]);

/** A string in `swaps` is an expression that is parsed for the purpose. */
function shapeOf(tree: Tree, root: t.Node, swaps: Swaps): string {
  const resolve = (value: unknown): unknown[] => {
    const node = value as t.Node | null;
    if (node?.type === 'EmptyStatement') return [];
    const swapped = node ? swaps.get(node) : undefined;
    if (swapped)
      return swapped.flatMap((each) =>
        resolve(typeof each === 'string' ? expressionOf(tree, each) : each),
      );
    return node?.type === 'ParenthesizedExpression' ? resolve(node.expression) : [value];
  };
  return JSON.stringify(root, (key, value: unknown) => {
    if (NOT_MEANING.has(key)) return undefined;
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

function expressionOf({ path }: Tree, code: string): t.Node {
  return (parseFile({ path, text: `(${code})` }).program.body[0] as t.ExpressionStatement)
    .expression;
}

/** The new text, unless no attempt means what it should. */
export function carryOut(tree: Tree, { swaps, attempts, otherwise }: Rewrite): string | undefined {
  const wanted = shapeOf(tree, tree.program.node, swaps);
  for (const edits of attempts.flatMap((each) => [each, withSemicolon(each)])) {
    const text = applyEdits(tree.text, edits);
    try {
      if (shapeOf(tree, parseFile({ path: tree.path, text }).program, new Map()) === wanted)
        return text;
    } catch (error) {
      if (!(error instanceof Unparsable)) throw error;
    }
  }
  return otherwise && carryOut(tree, otherwise);
}

/** For code without semicolons, where what is left could run on from the line above. */
const withSemicolon = ([first, ...others]: Edit[]): Edit[] => [
  { ...first!, text: `;${first!.text ?? ''}` },
  ...others,
];

/** Where a line's indentation is part of a string. */
export const literalsIn = ({ paths }: Tree): Range[] =>
  paths
    .filter(({ type }) => type === 'TemplateElement' || type === 'StringLiteral')
    .map((path) => ({ start: path.node.start! - 1, end: path.node.end! + 1 }));

export function replacing(
  tree: Tree,
  path: Path,
  replacement: Path | string,
  hint?: string,
): Rewrite {
  const range = rangeOf(path);
  const indents = (inner: Path): [string, string] => [
    indentAt(tree.text, inner.node.start!),
    indentAt(tree.text, range.start),
  ];
  const text =
    typeof replacement === 'string'
      ? replacement
      : reindented(tree.text, rangeOf(replacement), ...indents(replacement), literalsIn(tree));
  const swaps: Swaps = new Map([
    [path.node, [typeof replacement === 'string' ? replacement : replacement.node]],
  ]);
  return { swaps, attempts: [[{ ...range, text }], [{ ...range, text: `(${text})` }]], hint };
}

/** Removes a statement, a decorator, or an item of a list with commas. */
export function removing(tree: Tree, path: Path, hint?: string): Rewrite | undefined {
  if (!path.listKey) return undefined;
  const hasCommas = !/^(body|consequent|decorators)$/.test(path.listKey);
  const siblings = children(path.parentPath!, path.listKey);
  if (siblings.some(({ node }) => !node)) return undefined;
  const edit = hasCommas
    ? itemRemoval(tree.text, siblings.map(rangeOf), path.key as number)
    : removal(tree.text, rangeOf(path));
  return { swaps: new Map([[path.node, []]]), attempts: [[edit]], hint };
}
