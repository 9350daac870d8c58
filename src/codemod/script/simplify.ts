// Simplifies the expression around a placeholder, one step at a time.
import type * as t from '@babel/types';
import { answerOf, placeholder } from '../placeholder';
import { withoutBrackets } from './brackets';
import { removing, replacing, type Rewrite } from './rewrite';
import { settleIf } from './statements';
import { bare, child, isCall, isMember, isPure, isTypeScript, sourceOf, treeOf } from './tree';
import type { Path } from './tree';

/** An expression that does nothing but read a flag. */
export interface Read {
  node: t.Node;
  isBoolean: boolean;
}

export const answerAt = ({ node }: Path): boolean | undefined =>
  node.type === 'Identifier' ? answerOf(node.name) : undefined;

/** Only its truth matters. */
function isTest(path: Path): boolean {
  const node = path.parent;
  if (path.key === 'test') return node.type !== 'SwitchCase';
  if (node.type === 'UnaryExpression') return node.operator === '!';
  if (node.type === 'ExpressionStatement') return true;
  const passesOn =
    node.type === 'ParenthesizedExpression' ||
    (node.type === 'LogicalExpression' && node.operator !== '??');
  return passesOn && isTest(path.parentPath!);
}

function isBoolean(path: Path, reads: readonly Read[]): boolean {
  const { node } = bare(path);
  if ('operator' in node) return /^(!|[=!]==?|[<>]=?|in|instanceof)$/.test(node.operator ?? '');
  return reads.some((read) => read.isBoolean && read.node === node);
}

/** There is no telling which part of a ternary, `&&` or `||` such a comment is about. */
function hasCommentBetweenParts(path: Path): boolean {
  const { test, consequent, alternate, left, right } = path.node as unknown as Record<
    string,
    t.Node
  >;
  const parts = [test, consequent, alternate, left, right].filter((part) => part !== undefined);
  const gaps = parts.slice(1).map((it, at) => treeOf(path).text.slice(parts[at]!.end!, it.start!));
  return gaps.some((gap) => /\/[/*]/.test(gap));
}

/** In TypeScript, `const mode = 'old'` can't be compared with 'new', and `[]` and `null` have no members. */
function wouldNarrowType(outer: Path, kept: Path): boolean {
  const { id } = outer.parent as t.VariableDeclarator;
  if (outer.key !== 'init' || id.type !== 'Identifier' || !isTypeScript(treeOf(outer).path))
    return false;
  const references = outer.scope.getBinding(id.name)?.referencePaths ?? [];
  const isLookedInto = ({ key }: Path): boolean => key === 'object' || key === 'callee';
  if (/^(null|undefined)$/.test(sourceOf(kept)) && references.some(isLookedInto)) return true;
  if (id.typeAnnotation) return false;
  const isCompared = ({ parent, key }: Path): boolean =>
    key === 'discriminant' ||
    (parent.type === 'BinaryExpression' && /^[=!]=/.test(parent.operator));
  const isLiteral = /^(String|Numeric|Null)Literal$/.test(kept.type);
  return sourceOf(kept) === '[]' || (isLiteral && references.some(isCompared));
}

/** Puts `kept`, which is a part of the expression, in the expression's place. */
export function keeping(path: Path, kept: Path): Rewrite | undefined {
  let outer = path;
  while (outer.parent.type === 'ParenthesizedExpression') outer = outer.parentPath!;
  // `(on ? a.b : c)()` calls with no `this`, and `a.b()` with one.
  const isCallee = (outer.key === 'callee' && isCall(outer.parentPath!)) || outer.key === 'tag';
  if (isCallee && isMember(bare(kept))) return undefined;
  if (/^(delete|typeof)$/.test((outer.parent as t.UnaryExpression).operator)) return undefined;
  if (hasCommentBetweenParts(path) || wouldNarrowType(outer, bare(kept))) return undefined;

  // The brackets around the whole, and those around what is kept, go too where the tree allows.
  const isBracketed = kept.type === 'ParenthesizedExpression' && !/\/[/*]/.test(sourceOf(kept));
  const inside = isBracketed ? child(kept, 'expression') : kept;
  const plain = replacing(path, kept);
  plain.attempts.unshift(...[inside, kept].map((each) => replacing(outer, each).attempts[0]!));
  const tidy = withoutBrackets(outer, kept);
  return tidy ? { ...tidy, otherwise: plain } : plain;
}

function inLogic(path: Path, answer: boolean, reads: readonly Read[]): Rewrite | undefined {
  const parent = path.parentPath!;
  const { operator } = parent.node as t.LogicalExpression;
  const decides = operator === '??' || answer === (operator === '||');
  if (path.key === 'left') return keeping(parent, decides ? path : child(parent, 'right'));
  // `count && true` is not `count`, unless only its truth matters.
  const left = child(parent, 'left');
  if (operator === '??' || !(isTest(parent) || isBoolean(left, reads))) return undefined;
  if (!decides) return keeping(parent, left);
  const harmless = reads.map(({ node }) => node);
  return isPure(left, harmless) ? replacing(parent, placeholder(answer)) : undefined;
}

/** A constant that holds the answer goes, if every use of it is a condition. */
function inlining(declarator: Path, answer: boolean): Rewrite | undefined {
  const { id } = declarator.node as t.VariableDeclarator;
  const declaration = declarator.parentPath!;
  const binding = id.type === 'Identifier' ? declarator.scope.getBinding(id.name) : undefined;
  const { kind, declarations } = declaration.node as t.VariableDeclaration;
  if (!binding?.constant || kind === 'var' || !declaration.listKey) return undefined;

  const condition = binding.referencePaths.find(
    (use) =>
      use.key === 'test' || /^(Logical|Unary|Parenthesized)Expression$/.test(use.parent.type),
  );
  if (condition) return replacing(condition, placeholder(answer));
  if (binding.referenced) return undefined;
  return removing(declarations.length === 1 ? declaration : declarator);
}

/** One simplification around this placeholder. `reads` are the file's reads of other flags. */
export function simplifyAround(path: Path, reads: readonly Read[]): Rewrite | undefined {
  const answer = answerAt(path)!;
  const parent = path.parentPath!;
  const { node } = parent;
  switch (node.type) {
    case 'ParenthesizedExpression':
      return replacing(parent, placeholder(answer));
    case 'UnaryExpression':
      return node.operator === '!' ? replacing(parent, placeholder(!answer)) : undefined;
    case 'ConditionalExpression':
      if (path.key !== 'test') return undefined;
      return keeping(parent, child(parent, answer ? 'consequent' : 'alternate'));
    case 'LogicalExpression':
      return inLogic(path, answer, reads);
    case 'BinaryExpression': {
      const other = path.key === 'left' ? node.right : node.left;
      if (other.type !== 'BooleanLiteral' || !/^[=!]==?$/.test(node.operator)) return undefined;
      const isEqual = other.value === answer;
      return replacing(parent, placeholder(isEqual === node.operator.startsWith('=')));
    }
    case 'CallExpression':
      if (sourceOf(parent) !== `Boolean(${placeholder(answer)})`) return undefined;
      return replacing(parent, placeholder(answer));
    case 'IfStatement':
      return settleIf(parent, answer);
    case 'ExpressionStatement':
      return removing(parent);
    case 'VariableDeclarator':
      return inlining(parent, answer);
    default:
      return withoutBrackets(path, path);
  }
}
