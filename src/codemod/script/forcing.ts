// Takes a flag out of the tests that force it.
import type * as t from '@babel/types';
import { mark } from '../marks';
import type { Fixed } from '../types';
import { follow, namesIn, type Found } from './constants';
import { calleeName, ourFunction } from './origin';
import { removing, replacing, type Rewrite } from './rewrite';
import { removingStatements } from './statements';
import { bare, child, children, isCall, isMember, isPure, isWithin, keyOf } from './tree';
import type { Path, Tree } from './tree';
import { unwrappingCall } from './unwrap';

export const FORCES = /^(with|force)Features$/;
export const OTHER_SIDE =
  'This test forces the side that goes. Delete the test, or only this answer if the test is about something else.';

const HOOK = /^((before|after)(All|Each)?|(suite)?(setup|teardown))$/i;

/** The properties of an object of answers, and of those that it spreads. */
export function answersIn(given: Found, depth = 0): Found[] {
  const { tree, path } = follow(given);
  if (!path.isObjectExpression() || depth > 5) return [];
  return children(path, 'properties').flatMap((each) =>
    each.isSpreadElement()
      ? answersIn({ tree, path: child(each, 'argument') }, depth + 1)
      : { tree, path: each },
  );
}

/** Of a property or a member, even through a constant. */
function nameOf({ tree, path }: Found): string | undefined {
  const key = child(path, isMember(path) ? 'property' : 'key');
  return (path.node as t.ObjectProperty).computed ? namesIn({ tree, path: key })[0] : keyOf(path);
}

function referencesTo(identifier: Path): Path[] | undefined {
  if (!identifier.isIdentifier()) return undefined;
  return identifier.scope.getBinding(identifier.node.name)?.referencePaths;
}

const callGiven = (path: Path): string =>
  path.listKey === 'arguments' ? (calleeName(path.parentPath!) ?? '') : '';

/** It is passed on as answers, or shown, and nothing looks into it. */
const isOnlyForced = (path: Path): boolean =>
  path.parentPath!.isSpreadElement()
    ? isOnlyForced(path.parentPath.parentPath)
    : FORCES.test(callGiven(path)) || callGiven(path) === 'stringify';

/** The statement that does nothing else: the expression's own, or that of a hook around it. */
function statementOf(path: Path): Path | undefined {
  const parent = path.parentPath;
  if (!parent) return undefined;
  if (parent.isParenthesizedExpression()) return statementOf(parent);
  if (HOOK.test(callGiven(path))) return path.key === 0 ? statementOf(parent) : undefined;
  if (path.key === 'body') return HOOK.test(callGiven(parent)) ? statementOf(parent) : undefined;
  const isAlone = path.isVariableDeclarator() && (path.container as t.Node[]).length === 1;
  if (!(parent.isExpressionStatement() || isAlone) || !parent.listKey) return undefined;
  return ((parent.container as t.Node[]).length === 1 && statementOf(parent.parentPath!)) || parent;
}

/** A call of `forceFeatures`, with the variable that lifts it, and the hooks that then do nothing. */
function removingForce(tree: Tree, call: Path): Rewrite | undefined {
  const holder = call.parentPath!;
  let parts = [call];
  if (holder.isVariableDeclarator() || holder.isAssignmentExpression()) {
    const { node } = child(holder, holder.isVariableDeclarator() ? 'id' : 'left');
    const lift = node.type === 'Identifier' ? call.scope.getBinding(node.name) : undefined;
    if (!lift || lift.constantViolations.some((each) => each !== holder)) return undefined;
    if (lift.path !== holder && (lift.path.node as t.VariableDeclarator).init) return undefined;
    const lifts = lift.referencePaths.map((each) =>
      each.key === 'callee' ? each.parentPath! : each,
    );
    parts = [...new Set([lift.path, holder, ...lifts])];
  }
  const statements = parts.map(statementOf);
  return statements.every((each) => !!each) ? removingStatements(tree, statements) : undefined;
}

/** `withFeatures` or `forceFeatures`. Returns the obstacle if it can't be rewritten. */
export function retireForced(tree: Tree, call: Path, fixed: Fixed): Rewrite | string | undefined {
  const [features, given, fn] = children(call, 'arguments');
  const method = ourFunction(tree, call);
  if (!FORCES.test(method ?? '')) return 'its function is not known to come from express-features';
  const answer = answersIn({ tree, path: given! }).findLast((each) => nameOf(each) === fixed.name);
  if (!answer?.path.isObjectProperty()) return undefined;
  const { node } = follow({ ...answer, path: child(answer.path, 'value') }).path;
  if (node.type !== 'BooleanLiteral' && node.type !== 'StringLiteral')
    return 'its answer is not written out here';
  if (node.type === 'StringLiteral' && fixed.variant === undefined) return 'it forces a variant';
  if (node.value !== fixed.on && node.value !== fixed.variant?.name) return OTHER_SIDE;

  const object = answer.path.parentPath;
  const variable = object.findParent((each) => bare(each) !== object)!;
  const isOwn =
    answer.tree === tree &&
    (isWithin(object, given!) ||
      (variable.isVariableDeclarator() &&
        referencesTo(child(variable, 'id'))?.every(isOnlyForced)));
  const isAlone =
    follow({ tree, path: given! }).path === object &&
    (answer.path.container as t.Node[]).length === 1;
  const dropped = isOwn ? removing(tree, answer.path) : undefined;
  if (!isAlone) return dropped ?? 'its answers are shared with other code';

  const emptied = dropped && { ...dropped, hint: 'This now forces nothing, and can be removed.' };
  if (!isPure(features!)) return emptied;
  const gone =
    method === 'forceFeatures' ? removingForce(tree, call) : fn && unwrappingCall(tree, call, fn);
  return gone ?? emptied;
}

/** The variables that stand for one combination, with `undefined` for any that can't be seen. */
function rowsOf(list: Path): (Path | undefined)[] {
  const parent = list.parentPath!;
  if (parent.isVariableDeclarator())
    return referencesTo(child(parent, 'id'))?.flatMap(rowsOf) ?? [undefined];
  if (parent.isForOfStatement() && parent.node.left.type === 'VariableDeclaration')
    return [child(parent, 'left.declarations.0.id')];
  const isLoop =
    /^(each|for)$/.test(callGiven(list)) || /^(forEach|map)$/.test(keyOf(parent) ?? '');
  const loop = parent.parentPath!;
  const fn =
    isLoop && isCall(loop) && children(loop, 'arguments').find((each) => each.isFunction());
  return fn ? children(fn, 'params').slice(0, 1) : [undefined];
}

/** The name leaves the list of `featureCombinations`, and each combination's answer for it is settled. */
export function retireCombinations(tree: Tree, call: Path, { name, on }: Fixed): Rewrite | string {
  const list = bare(children(call, 'arguments')[0]!);
  const names = list.isArrayExpression() ? children(list, 'elements') : [];
  const element = names.find((path) => path.node && namesIn({ tree, path })[0] === name);
  const hint = names.length === 1 ? 'No flags are left to combine, so the loop can go.' : undefined;
  const shorter = element && removing(tree, element, hint);
  if (!shorter) return 'its list of flags is not written out here';

  const reads = rowsOf(call)
    .flatMap((row) => (row && referencesTo(row)) ?? [undefined])
    .filter((use) => !use || !isOnlyForced(use))
    .map((use) => (use?.key === 'object' ? { tree, path: use.parentPath! } : undefined));
  if (!reads.every((read) => read && nameOf(read)))
    return 'the combinations go to code that may read its answer';
  // One at a time. The name goes last, when nothing reads its answer.
  const read = reads.find((each) => nameOf(each!) === name);
  return read ? replacing(tree, read.path, mark(on)) : shorter;
}
