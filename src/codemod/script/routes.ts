// Reads a call such as `app.get(path, …)` or `route.all(…)`, to tell its path from its handlers.
import { isWildcard } from '../../express/guard/guard-position';
import { follow, namesIn, type Found } from './constants';
import { calleeName, ourFunction, declaredType } from './origin';
import { bare, child, children, isCall, isMember, sourceOf, type Path, type Tree } from './tree';

const ROUTE_METHODS = /^(get|post|put|patch|delete|head|options|all|use)$/;

export interface RouteCall {
  isUse: boolean;
  /** `undefined` if the first argument may be either a path or a handler. It is then in `handlers`. */
  hasPath: boolean | undefined;
  handlers: Path[];
  /** Otherwise it may be a helper of the app's own, which adds handlers that we can't see. */
  isExpress: boolean;
  /** Also true if the path can't be worked out. */
  mayHaveWildcard: boolean;
}

export const isRouteCall = (path: Path): boolean =>
  isCall(path) && isMember(child(path, 'callee')) && ROUTE_METHODS.test(calleeName(path) ?? '');

export const isGuard = (tree: Tree, path: Path): boolean =>
  isCall(path) && ourFunction(tree, path) === 'requireFeature';

/** A spread, a choice or an empty list may turn out to be no handler at all. */
export function mayBeNothing(tree: Tree, handler: Path): boolean {
  const found = follow({ tree, path: handler });
  return found.path.isArrayExpression()
    ? children(found.path, 'elements').every((each) => !each.node || mayBeNothing(found.tree, each))
    : /^(SpreadElement|(Conditional|Logical)Expression)$/.test(found.path.type);
}

/** What a chain of route calls starts from. */
function startOf(given: Found, depth = 0): Found {
  const { tree, path } = follow(given);
  return isRouteCall(path) && depth < 100
    ? startOf({ tree, path: child(path, 'callee.object') }, depth + 1)
    : { tree, path };
}

function isPathArgument(given: Found): boolean | undefined {
  const { tree, path } = follow(given);
  if (/^(String|Template|RegExp)Literal$|^BinaryExpression$/.test(path.type)) return true;
  if (path.isFunction() || isGuard(tree, path)) return false;
  const first = path.isArrayExpression() ? children(path, 'elements')[0] : undefined;
  return first?.node ? isPathArgument({ tree, path: first }) : undefined;
}

function isRouter(start: Found): boolean {
  const { tree, path } = start;
  if (isCall(path) || path.isNewExpression())
    return /^(express|Router)$/.test(calleeName(path) ?? '');
  const type = declaredType(start);
  return type
    ? /\b(I?Router|Express|Application)\b/.test(type)
    : /(app|router)$/i.test(sourceOf(tree, bare(path)));
}

function mayBeWildcard(tree: Tree, path: Path | undefined): boolean {
  const texts = path ? namesIn({ tree, path }) : [];
  return texts.length === 0 || texts.some(isWildcard);
}

/** The `length` of a handler, if its function is in sight. */
export function parameterCount(tree: Tree, handler: Path): number | undefined {
  const { path } = follow({ tree, path: handler });
  if (!path.isFunction()) return undefined;
  const params = path.node.params.filter((it) => it.type !== 'Identifier' || it.name !== 'this');
  const optional = params.findIndex(({ type }) => /^(AssignmentPattern|RestElement)$/.test(type));
  return optional < 0 ? params.length : optional;
}

export function readRouteCall(tree: Tree, call: Path): RouteCall {
  const args = children(call, 'arguments');
  const isUse = calleeName(call) === 'use';
  const start = startOf({ tree, path: child(call, 'callee.object') });
  if (isCall(start.path) && calleeName(start.path) === 'route') {
    const [path] = children(start.path, 'arguments');
    return {
      isUse,
      isExpress: true,
      hasPath: false,
      handlers: args,
      mayHaveWildcard: mayBeWildcard(start.tree, path),
    };
  }
  const hasPath =
    isPathArgument({ tree, path: args[0]! }) ?? ((!isUse && isRouter(start)) || undefined);
  const mayHaveWildcard = mayBeWildcard(tree, args[0]);
  return {
    isUse,
    isExpress: isRouter(start),
    hasPath,
    mayHaveWildcard,
    handlers: args.slice(hasPath ? 1 : 0),
  };
}
