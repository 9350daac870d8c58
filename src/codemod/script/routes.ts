// Reads a call such as `app.get(path, …)` or `route.all(…)`, to tell its path from its handlers.
import { isWildcard } from '../../express/guard/guard-position';
import { follow, namesIn } from './follow';
import { calleeName, declaredType, ourFunction } from './origin';
import { argsOf, children, isCall, receiverOf, sourceOf, type Path } from './tree';

const ROUTE_METHODS = /^(get|post|put|patch|delete|head|options|all|use)$/;

export interface Route {
  call: Path;
  /** Such as `get`, `all` or `use`. */
  method: string;
  /** `undefined` if the first argument may be either a path or a handler. It is then in `handlers`. */
  hasPath: boolean | undefined;
  handlers: Path[];
  /** Otherwise it may be a helper of the app's own, which adds handlers that we can't see. */
  isExpress: boolean;
  /** It is `all` or may have a wildcard, so a closed guard protects the routes that follow. */
  isBroad: boolean;
}

export const isRouteCall = (path: Path): boolean =>
  isCall(path) && !!receiverOf(path) && ROUTE_METHODS.test(calleeName(path));

export const isGuard = (path: Path): boolean =>
  isCall(path) && ourFunction(path) === 'requireFeature';

/** A spread, a choice or an empty list may turn out to be no handler at all. */
export function mayBeNothing(handler: Path): boolean {
  const path = follow(handler);
  return path.type === 'ArrayExpression'
    ? children(path, 'elements').every((each) => !each.node || mayBeNothing(each))
    : /^(SpreadElement|(Conditional|Logical)Expression)$/.test(path.type);
}

/** The `length` of a handler, if its function is in sight. */
export function parameterCount(handler: Path): number | undefined {
  const path = follow(handler);
  if (!path.isFunction()) return undefined;
  const params = path.node.params.filter((it) => it.type !== 'Identifier' || it.name !== 'this');
  const optional = params.findIndex(({ type }) => /^(AssignmentPattern|RestElement)$/.test(type));
  return optional < 0 ? params.length : optional;
}

/** What a chain of route calls starts from. */
function startOf(call: Path, depth = 0): Path {
  const path = follow(receiverOf(call)!);
  return isRouteCall(path) && depth < 100 ? startOf(path, depth + 1) : path;
}

function isPathArgument(given: Path): boolean | undefined {
  const path = follow(given);
  if (/^(String|Template|RegExp)Literal$|^BinaryExpression$/.test(path.type)) return true;
  if (path.isFunction() || isGuard(path)) return false;
  const first = path.type === 'ArrayExpression' ? children(path, 'elements')[0] : undefined;
  return first?.node ? isPathArgument(first) : undefined;
}

function isRouter(path: Path): boolean {
  if (isCall(path) || path.type === 'NewExpression')
    return /^(express|Router)$/.test(calleeName(path));
  const type = declaredType(path);
  if (type) return /\b(I?Router|Express|Application)\b/.test(type);
  return /(app|router)$/i.test(sourceOf(path));
}

export function readRoute(call: Path): Route {
  const [method, args, start] = [calleeName(call), argsOf(call), startOf(call)];
  // After `app.route(path)`, every argument is a handler.
  const isChained = isCall(start) && calleeName(start) === 'route';
  const isExpress = isChained || isRouter(start);
  const needsPath = (method !== 'use' && isExpress) || undefined;
  const hasPath = !isChained && (isPathArgument(args[0]!) ?? needsPath);
  const [path] = isChained ? argsOf(start) : args;
  const isBroad = method === 'all' || !path || namesIn(path).some(isWildcard);
  return { call, method, hasPath, isExpress, isBroad, handlers: args.slice(hasPath ? 1 : 0) };
}
