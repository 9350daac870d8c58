// Simplifies the expression around a placeholder, one step at a time.
import type * as t from '@babel/types';
import { answerOf, placeholder } from '../placeholder';
import { removing, replacing, type Rewrite } from './rewrite';
import { withoutSpread } from './spreads';
import { settleIf } from './statements';
import { bare, child, isCall, isMember, isPure, sourceOf, treeOf } from './tree';
import type { Path } from './tree';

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

function isBoolean(path: Path): boolean {
  const { node } = bare(path);
  return 'operator' in node && /^(!|[=!]==?|[<>]=?|in|instanceof)$/.test(node.operator ?? '');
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

/** Puts `kept`, which is a part of the expression, in the expression's place. */
export function keeping(path: Path, kept: Path): Rewrite | undefined {
  let outer = path;
  while (outer.parent.type === 'ParenthesizedExpression') outer = outer.parentPath!;
  // `(on ? a.b : c)()` calls with no `this`, and `a.b()` with one.
  const isCallee = (outer.key === 'callee' && isCall(outer.parentPath!)) || outer.key === 'tag';
  if (isCallee && isMember(bare(kept))) return undefined;
  if (/^(delete|typeof)$/.test((outer.parent as t.UnaryExpression).operator)) return undefined;
  if (hasCommentBetweenParts(path)) return undefined;

  // The brackets around the whole, and those around what is kept, go too where the tree allows.
  const isBracketed = kept.type === 'ParenthesizedExpression' && !/\/[/*]/.test(sourceOf(kept));
  const inside = isBracketed ? child(kept, 'expression') : kept;
  const plain = replacing(path, kept);
  plain.attempts.unshift(...[inside, kept].map((each) => replacing(outer, each).attempts[0]!));
  const tidy = outer.parent.type === 'SpreadElement' && withoutSpread(outer.parentPath!, inside);
  return tidy ? { ...tidy, otherwise: plain } : plain;
}

function inLogic(path: Path, answer: boolean): Rewrite | undefined {
  const parent = path.parentPath!;
  const { operator } = parent.node as t.LogicalExpression;
  const decides = operator === '??' || answer === (operator === '||');
  if (path.key === 'left') return keeping(parent, decides ? path : child(parent, 'right'));
  // `count && true` is not `count`, unless only its truth matters.
  const left = child(parent, 'left');
  if (operator === '??' || !(isTest(parent) || isBoolean(left))) return undefined;
  if (!decides) return keeping(parent, left);
  return isPure(left) ? replacing(parent, placeholder(answer)) : undefined;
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

/** One simplification around this placeholder. */
export function simplifyAround(path: Path): Rewrite | undefined {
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
      return inLogic(path, answer);
    case 'IfStatement':
      return settleIf(parent, answer);
    case 'ExpressionStatement':
      return removing(parent);
    case 'VariableDeclarator':
      return inlining(parent, answer);
    case 'SpreadElement':
      return withoutSpread(parent, path);
    default:
      return undefined;
  }
}
