import type * as t from '@babel/types';
import { mark, markValue } from '../marks';
import { removing, replacing, type Rewrite } from './rewrite';
import { settleIf } from './statements';
import { tidily } from './tidy';
import {
  bare,
  child,
  isCall,
  isMember,
  isPureExcept,
  isTypeScript,
  rangeOf,
  sourceOf,
  type Path,
  type Tree,
} from './tree';

/** An expression that does nothing but read a flag. */
export interface Read {
  node: t.Node;
  isBoolean: boolean;
}

export const markOf = ({ node }: Path): boolean | undefined =>
  node.type === 'Identifier' ? markValue(node.name) : undefined;

/** Only its truth matters. */
function isTest(path: Path): boolean {
  const parent = path.parentPath!;
  const { node } = parent;
  if (path.key === 'test') return node.type !== 'SwitchCase';
  if (node.type === 'UnaryExpression') return node.operator === '!';
  if (node.type === 'ExpressionStatement') return true;
  const passesOn =
    node.type === 'ParenthesizedExpression' ||
    (node.type === 'LogicalExpression' && node.operator !== '??');
  return passesOn && isTest(parent);
}

function isBoolean(path: Path): boolean {
  const { node } = bare(path);
  return 'operator' in node && /^(!|[=!]==?|[<>]=?|in|instanceof)$/.test(node.operator ?? '');
}

/** There is no telling which part such a comment is about. */
function hasCommentBetweenParts({ text }: Tree, { node }: Path): boolean {
  const parts =
    node.type === 'ConditionalExpression'
      ? [node.test, node.consequent, node.alternate]
      : node.type === 'LogicalExpression'
        ? [node.left, node.right]
        : [];
  return parts
    .slice(1)
    .some((part, index) => /\/[/*]/.test(text.slice(parts[index]!.end!, part.start!)));
}

/** In TypeScript, `const mode = 'old'` can't be compared with 'new', and `[]` and `null` have no members. */
function wouldNarrowType(tree: Tree, outer: Path, kept: Path): boolean {
  const { id } = outer.parent as t.VariableDeclarator;
  if (!isTypeScript(tree.path) || outer.key !== 'init' || id.type !== 'Identifier') return false;
  const { node } = bare(kept);
  const references = outer.scope.getBinding(id.name)?.referencePaths ?? [];
  const isNothing = /^(null|undefined)$/.test(sourceOf(tree, bare(kept)));
  const isLookedInto = ({ key }: Path): boolean => key === 'object' || key === 'callee';
  if (isNothing && references.some(isLookedInto)) return true;
  if (id.typeAnnotation) return false;
  if (node.type === 'ArrayExpression') return node.elements.length === 0;
  const isCompared = ({ parent, key }: Path): boolean =>
    key === 'discriminant' ||
    (parent.type === 'BinaryExpression' && /^[=!]=/.test(parent.operator));
  return /^(String|Numeric|Null)Literal$/.test(node.type) && references.some(isCompared);
}

/** `(on ? a.b : c)()` calls with no `this`, and `a.b()` with one. */
export function keeping(tree: Tree, path: Path, kept: Path): Rewrite | undefined {
  let outer = path;
  while (outer.parent.type === 'ParenthesizedExpression') outer = outer.parentPath!;
  const isOperand =
    (outer.key === 'callee' && isCall(outer.parentPath!)) ||
    outer.key === 'tag' ||
    /^(delete|typeof)$/.test((outer.parent as t.UnaryExpression).operator);
  if (isOperand && (isMember(bare(kept)) || outer.parent.type === 'UnaryExpression'))
    return undefined;
  if (hasCommentBetweenParts(tree, path) || wouldNarrowType(tree, outer, kept)) return undefined;
  // Brackets that held the whole condition go too, where the tree allows.
  const [without, within] = [replacing(tree, outer, kept), replacing(tree, path, kept)];
  const isBracketed = kept.isParenthesizedExpression() && !/\/[/*]/.test(sourceOf(tree, kept));
  const barest = isBracketed ? replacing(tree, outer, child(kept, 'expression')) : without;
  const plain = {
    swaps: within.swaps,
    attempts: [barest.attempts[0]!, without.attempts[0]!, ...within.attempts],
  };
  const tidy = tidily(tree, outer, kept);
  return tidy ? { ...tidy, otherwise: plain } : plain;
}

/** One simplification around this mark. `reads` are the file's reads of other flags. */
export function simplifyAround(
  tree: Tree,
  path: Path,
  reads: readonly Read[],
): Rewrite | undefined {
  const value = markOf(path)!;
  const parent = path.parentPath!;
  const { node } = parent;
  switch (node.type) {
    case 'ParenthesizedExpression':
      return replacing(tree, parent, mark(value));
    case 'UnaryExpression':
      return node.operator === '!' ? replacing(tree, parent, mark(!value)) : undefined;
    case 'ConditionalExpression':
      return path.key === 'test'
        ? keeping(tree, parent, child(parent, value ? 'consequent' : 'alternate'))
        : undefined;
    case 'LogicalExpression': {
      const decides = node.operator === '??' || value === (node.operator === '||');
      if (path.key === 'left')
        return keeping(tree, parent, decides ? path : child(parent, 'right'));
      const left = child(parent, 'left');
      const isAnswer = reads.some((read) => read.isBoolean && read.node === bare(left).node);
      if (node.operator === '??' || !(isTest(parent) || isBoolean(left) || isAnswer))
        return undefined;
      return !decides
        ? keeping(tree, parent, left)
        : isPureExcept(
              left,
              reads.map((read) => read.node),
            )
          ? replacing(tree, parent, mark(value))
          : undefined;
    }
    case 'BinaryExpression': {
      const other = child(parent, path.key === 'left' ? 'right' : 'left').node;
      if (other.type !== 'BooleanLiteral' || !/^[=!]==?$/.test(node.operator)) return undefined;
      return replacing(
        tree,
        parent,
        mark((other.value === value) === node.operator.startsWith('=')),
      );
    }
    case 'IfStatement':
      return settleIf(tree, parent, value);
    case 'CallExpression':
      return sourceOf(tree, parent) === `Boolean(${mark(value)})`
        ? replacing(tree, parent, mark(value))
        : undefined;
    case 'ExpressionStatement':
      return removing(tree, parent);
    case 'VariableDeclarator':
      return inlining(tree, parent, value);
    default:
      return tidily(tree, path, path);
  }
}

/** `const isOn = <mark>` goes, if every use of it is a condition that can then be settled. */
function inlining(tree: Tree, declarator: Path, value: boolean): Rewrite | undefined {
  const { id } = declarator.node as t.VariableDeclarator;
  const declaration = declarator.parentPath!;
  const binding = id.type === 'Identifier' ? declarator.scope.getBinding(id.name) : undefined;
  const { kind, declarations } = declaration.node as t.VariableDeclaration;
  if (!binding?.constant || kind === 'var' || !declaration.listKey) return undefined;

  const isCondition = (use: Path): boolean =>
    use.key === 'test' || /^(Logical|Unary|Parenthesized)Expression$/.test(use.parent.type);
  const use = binding.referencePaths.find(isCondition);
  if (use)
    return {
      swaps: new Map([[use.node, [mark(value)]]]),
      attempts: [[{ ...rangeOf(use), text: mark(value) }]],
    };
  return binding.referenced
    ? undefined
    : removing(tree, declarations.length === 1 ? declaration : declarator);
}
