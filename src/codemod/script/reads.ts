import { mark } from '../marks';
import type { Fixed } from '../types';
import { follow, namesIn } from './constants';
import type { ScriptUse } from './find';
import { FORCES, retireCombinations, retireForced } from './forcing';
import { retireGate, retireKeyed } from './gates';
import { retireGuard } from './guards';
import { calleeName } from './origin';
import { removing, replacing, type Rewrite } from './rewrite';
import { isRouteCall } from './routes';
import { keeping, type Read } from './simplify';
import {
  bare,
  child,
  children,
  isCall,
  isMember,
  isPure,
  keyOf,
  sourceOf,
  type Path,
  type Tree,
} from './tree';

const SIDE_EFFECTS = 'its object or an argument is a call, which may have side effects';

/** `features.evaluate({ user })` counts, since making a set reads nothing. */
export function isPureSet(given: Path): boolean {
  const path = bare(given);
  const isEvaluation = isCall(path) && /^(evaluate|current)$/.test(calleeName(path) ?? '');
  return isEvaluation
    ? isPure(child(path, 'callee')) && children(path, 'arguments').every(isPure)
    : isPure(path);
}

export function readsAmong(uses: readonly ScriptUse[]): Read[] {
  return uses.flatMap(({ path, method, doubt, wrapper }) => {
    if (doubt || !/^(has|variant|value|wrapper)$/.test(method)) return [];
    const callee = bare(child(path, 'callee'));
    const isPlain = wrapper ? isPure(callee) : isPureSet(child(callee, 'object'));
    const isAwaited = path.parentPath!.isAwaitExpression();
    if (!isPlain || !children(path, 'arguments').every(isPure) || (wrapper?.isAsync && !isAwaited))
      return [];
    return { node: isAwaited ? path.parent : path.node, isBoolean: method === 'has' };
  });
}

/** Returns the obstacle, where it is known, if the use can't be rewritten. */
export function retireUse(tree: Tree, use: ScriptUse, fixed: Fixed): Rewrite | string | undefined {
  const { path, method, list } = use;
  const mayBeGated = 'its options or its function are out of sight, or it has other decorators';
  if (method === 'requireFeature') return retireGuard(tree, path, fixed);
  if (method === 'gate') return retireGate(tree, path, fixed) ?? mayBeGated;
  if (method === 'keyed') return retireKeyed(tree, path, fixed) ?? mayBeGated;
  if (method === 'wrapper') return retireWrapper(tree, use, fixed);
  if (FORCES.test(method)) return retireForced(tree, path, fixed);
  if (method === 'featureCombinations') return retireCombinations(tree, path, fixed);
  if (method === 'item') {
    return list && fixed.itemLists.has(list)
      ? (retireItem(tree, path, fixed) ?? 'the item holds a call or a rule')
      : 'its list is not known to be read only through enabledItems';
  }
  if (!['has', 'variant', 'value', 'add'].includes(method)) {
    return 'the call is about the flag itself, and has no result to put in its place';
  }
  if (!isPureSet(child(bare(child(path, 'callee')), 'object'))) return SIDE_EFFECTS;
  return (
    retireRead(tree, path, method, fixed) ??
    'its result goes into a variable or a switch, or an argument is a call'
  );
}

function retireWrapper(tree: Tree, { path, wrapper }: ScriptUse, { on }: Fixed): Rewrite | string {
  const [parent, args] = [path.parentPath!, children(path, 'arguments')];
  if (!isPure(child(path, 'callee')) || !args.every(isPure)) return SIDE_EFFECTS;
  const names = args.map((each) => namesIn({ tree, path: each }).filter(Boolean));
  const others = args.filter((_each, index) => names[index]!.length === 0);
  if (
    names.flat().length > 1 ||
    others.some((each) => /(name|flag|feature|key)$/i.test(sourceOf(tree, each)))
  ) {
    return 'the wrapper may be given more than one name';
  }
  if (parent.isAwaitExpression()) return replacing(tree, parent, mark(on));
  if (wrapper!.isAsync) return "the wrapper's promise is not awaited here";
  const isReturned = parent.isReturnStatement() || path.key === 'body';
  if (isReturned && !follow({ tree, path: child(path, 'callee') }).path.isFunction()) {
    return "its result is returned, and may be a promise, since the wrapper's code is out of sight";
  }
  const isObject = isMember(parent) || path.key === 'callee' || isRouteCall(parent);
  return isObject ? 'its result is not used as true or false' : replacing(tree, path, mark(on));
}

function retireRead(tree: Tree, path: Path, method: string, fixed: Fixed): Rewrite | undefined {
  const [, second] = children(path, 'arguments');
  const { on, variant } = fixed;
  if (method === 'has') return replacing(tree, path, mark(on));
  if (method === 'add') {
    const hint =
      on && second
        ? 'The test given to add() is gone, so the feature is now on for everyone. Check that this is what you want.'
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
