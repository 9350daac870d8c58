import { mark, type Fixed } from '../types';
import { namesIn } from './constants';
import { calleeName, type ScriptUse } from './find';
import { retireGate, retireKeyed } from './gates';
import { retireGuard } from './guards';
import { removing, replacing, type Rewrite } from './rewrite';
import { keeping } from './simplify';
import { bare, child, children, isCall, isPure, keyOf, type Path, type Tree } from './tree';

/** `features.evaluate({ user })` counts, since making a set reads nothing. */
function isPureSet(given: Path): boolean {
  const path = bare(given);
  const isEvaluation = isCall(path) && calleeName(path) === 'evaluate';
  return isEvaluation
    ? isPure(child(path, 'callee')) && children(path, 'arguments').every(isPure)
    : isPure(path);
}

export function retireUse(
  tree: Tree,
  { path, method, list }: ScriptUse,
  fixed: Fixed,
): Rewrite | undefined {
  if (method === 'requireFeature') return retireGuard(tree, path, fixed);
  if (method === 'gate') return retireGate(tree, path, fixed);
  if (method === 'keyed') return retireKeyed(tree, path, fixed);
  if (method === 'item')
    return list && fixed.itemLists.has(list) ? retireItem(tree, path, fixed) : undefined;
  if (
    !['has', 'variant', 'value', 'add'].includes(method) ||
    !isPureSet(child(bare(child(path, 'callee')), 'object'))
  )
    return undefined;

  const [, second] = children(path, 'arguments');
  const { on, variant } = fixed;
  if (method === 'has') return replacing(tree, path, mark(on));
  if (method === 'add') {
    const hint =
      on && second
        ? 'The test given to add() is gone, so the feature is now on for everyone.'
        : undefined;
    return path.parent.type === 'ExpressionStatement' && (!second || isPure(second))
      ? removing(tree, path.parentPath!, hint)
      : undefined;
  }
  if (variant === undefined) return undefined;
  if (method === 'value') {
    if (variant?.value === undefined)
      return second ? keeping(tree, path, second) : replacing(tree, path, 'undefined');
    const json = JSON.stringify(variant.value);
    return (!second || isPure(second)) && !json.includes('"__proto__"')
      ? replacing(tree, path, json)
      : undefined;
  }

  const comparison = path.parentPath!;
  if (comparison.node.type === 'BinaryExpression' && /^[=!]==?$/.test(comparison.node.operator)) {
    const other = child(comparison, path.key === 'left' ? 'right' : 'left').node;
    const isEqual = other.type === 'StringLiteral' ? other.value === variant?.name : undefined;
    return isEqual === undefined
      ? undefined
      : replacing(tree, comparison, mark(isEqual === comparison.node.operator.startsWith('=')));
  }
  if (
    comparison.node.type === 'LogicalExpression' &&
    comparison.node.operator !== '&&' &&
    path.key === 'left'
  ) {
    return variant
      ? replacing(tree, comparison, JSON.stringify(variant.name))
      : keeping(tree, comparison, child(comparison, 'right'));
  }
  // Narrowed to one literal, a variable or a switch would no longer type-check against the others.
  const isComparedLater =
    path.key === 'init' || path.key === 'discriminant' || (!variant && path.key === 'object');
  return isComparedLater
    ? undefined
    : replacing(tree, path, variant ? JSON.stringify(variant.name) : 'undefined');
}

/** `{ label, feature }` in a list for `enabledItems`. */
function retireItem(tree: Tree, property: Path, fixed: Fixed): Rewrite | undefined {
  const item = property.parentPath!;
  const isRule = children(item, 'properties').some((each) => keyOf(each) === 'filter');
  if (isRule) return undefined;
  if (!fixed.on) return isPure(item) ? removing(tree, item) : undefined;
  const value = child(property, 'value');
  if (namesIn({ tree, path: value }).length === 1) return removing(tree, property);
  const element =
    value.type === 'ArrayExpression' &&
    children(value, 'elements').find((path) => namesIn({ tree, path }).join() === fixed.name);
  return element ? removing(tree, element) : undefined;
}
