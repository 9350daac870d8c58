// Takes a flag out of the tests that force it.
import type * as t from '@babel/types';
import { placeholder } from '../placeholder';
import type { Retirement } from '../types';
import { entriesOf, follow, namesIn } from './follow';
import { calleeName, ourFunction } from './origin';
import { removing, removingName, replacing, type Outcome, type Rewrite } from './rewrite';
import { removingStatements } from './statements';
import { argsOf, child, children, holderOf, isCall, isMember, isPure, isWithin } from './tree';
import { keyOf, treeOf, type Path } from './tree';
import { unwrappingCall } from './unwrap';

export const FORCES = /^(with|force)Features$/;
export const OTHER_SIDE =
  'This test forces the side that goes. Delete the test, or only this answer if the test is about something else.';

const HOOK = /^((before|after)(All|Each)?|(suite)?(setup|teardown))$/i;

/** The properties of an object of answers, and of those that it spreads. */
export function answersIn(object: Path, depth = 0): Path[] {
  return (depth > 5 ? [] : entriesOf(follow(object))).flatMap((each) =>
    each.type === 'SpreadElement' ? answersIn(child(each, 'argument'), depth + 1) : each,
  );
}

/** The name of a property or a member, even if a constant holds it. */
function nameOf(path: Path): string | undefined {
  if (!(path.node as t.ObjectProperty).computed) return keyOf(path);
  return namesIn(child(path, isMember(path) ? 'property' : 'key'))[0];
}

const referencesTo = ({ node, scope }: Path): Path[] | undefined =>
  node.type === 'Identifier' ? scope.getBinding(node.name)?.referencePaths : undefined;

/** The name of the function that this is an argument of. */
const passedTo = (path: Path): string =>
  path.listKey === 'arguments' ? calleeName(path.parentPath!) : '';

/** These answers are passed on or printed, and nothing looks into them. */
const isOnlyForced = (path: Path): boolean =>
  path.parent.type === 'SpreadElement'
    ? isOnlyForced(path.parentPath!.parentPath!)
    : FORCES.test(passedTo(path)) || passedTo(path) === 'stringify';

/** The statement that does nothing else: the expression's own, or that of a hook around it. */
function statementOf(path: Path): Path | undefined {
  const parent = path.parentPath;
  if (!parent) return undefined;
  if (parent.isParenthesizedExpression()) return statementOf(parent);
  if (HOOK.test(passedTo(path))) return path.key === 0 ? statementOf(parent) : undefined;
  if (path.key === 'body') return HOOK.test(passedTo(parent)) ? statementOf(parent) : undefined;
  const isAlone = path.isVariableDeclarator() && (path.container as t.Node[]).length === 1;
  if (!(parent.isExpressionStatement() || isAlone) || !parent.listKey) return undefined;
  return ((parent.container as t.Node[]).length === 1 && statementOf(parent.parentPath!)) || parent;
}

/** Removes a call of `forceFeatures`, the variable that lifts it, and hooks that then do nothing. */
function removingForce(call: Path): Rewrite | undefined {
  const holder = call.parentPath!;
  let parts = [call];
  if (holder.isVariableDeclarator() || holder.isAssignmentExpression()) {
    const { node } = child(holder, holder.isVariableDeclarator() ? 'id' : 'left');
    const lift = node.type === 'Identifier' ? call.scope.getBinding(node.name) : undefined;
    if (!lift || lift.constantViolations.some((each) => each !== holder)) return undefined;
    if (lift.path !== holder && (lift.path.node as t.VariableDeclarator).init) return undefined;
    const lifts = lift.referencePaths.map((it) => (it.key === 'callee' ? it.parentPath! : it));
    parts = [...new Set([lift.path, holder, ...lifts])];
  }
  const statements = parts.map(statementOf);
  return statements.every((each) => !!each) ? removingStatements(statements) : undefined;
}

/** For a call of `withFeatures` or `forceFeatures`. */
export function retireForced(call: Path, flag: Retirement): Outcome {
  const [features, given, fn] = argsOf(call) as [Path, Path, Path?];
  const method = ourFunction(call) ?? '';
  if (!FORCES.test(method)) return 'its function is not known to come from express-features';
  const answer = answersIn(given).findLast((each) => nameOf(each) === flag.name);
  if (answer?.type !== 'ObjectProperty') return undefined;
  const { node } = follow(child(answer, 'value'));
  if (node.type !== 'BooleanLiteral' && node.type !== 'StringLiteral')
    return 'its answer is not written out here';
  if (node.type === 'StringLiteral' && flag.variant === undefined) return 'it forces a variant';
  if (node.value !== flag.on && node.value !== flag.variant?.name) return OTHER_SIDE;

  const object = answer.parentPath!;
  const holder = holderOf(object);
  const readers = holder.type === 'VariableDeclarator' && referencesTo(child(holder, 'id'));
  const isPrivate = treeOf(object) === treeOf(call) && readers && readers.every(isOnlyForced);
  const dropped = isPrivate || isWithin(object, given) ? removing(answer) : undefined;
  const isOnlyAnswer = follow(given) === object && entriesOf(object).length === 1;
  if (!isOnlyAnswer) return dropped ?? 'its answers are shared with other code';

  const emptied = dropped && { ...dropped, hint: 'This now forces nothing, and can be removed.' };
  if (!isPure(features)) return emptied;
  return (
    (method === 'forceFeatures' ? removingForce(call) : fn && unwrappingCall(call, fn)) ?? emptied
  );
}

/** The variables that stand for one combination, with `undefined` for any that can't be seen. */
function rowsOf(list: Path): (Path | undefined)[] {
  const parent = list.parentPath!;
  if (parent.isVariableDeclarator())
    return referencesTo(child(parent, 'id'))?.flatMap(rowsOf) ?? [undefined];
  if (parent.isForOfStatement() && parent.node.left.type === 'VariableDeclaration')
    return [child(parent, 'left.declarations.0.id')];
  const isLoop = /^(each|for)$/.test(passedTo(list)) || /^(forEach|map)$/.test(keyOf(parent) ?? '');
  const loop = parent.parentPath!;
  const fn = isLoop && isCall(loop) && argsOf(loop).find((each) => each.isFunction());
  return fn ? children(fn, 'params').slice(0, 1) : [undefined];
}

/** The name leaves the list of `featureCombinations`, and each combination's answer for it is settled. */
export function retireCombinations(call: Path, { name, on }: Retirement): Outcome {
  const list = argsOf(call)[0]!;
  const isLast = namesIn(list).length === 1;
  const hint = isLast ? 'No flags are left to combine, so the loop can go.' : undefined;
  const shorter = removingName(list, name, hint);
  if (!shorter) return 'its list of flags is not written out here';

  const reads = rowsOf(call)
    .flatMap((row) => (row && referencesTo(row)) ?? [undefined])
    .filter((use) => !use || !isOnlyForced(use))
    .map((use) => (use?.key === 'object' ? use.parentPath! : undefined));
  if (!reads.every((read) => read && nameOf(read)))
    return 'the combinations go to code that may read its answer';
  // One read is settled at a time. The name goes last, when nothing reads its answer.
  const read = reads.find((each) => nameOf(each!) === name);
  return read ? replacing(read, placeholder(on)) : shorter;
}
