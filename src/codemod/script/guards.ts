import type * as t from '@babel/types';
import type { Fixed } from '../types';
import { follow, namesIn } from './constants';
import { calleeName } from './origin';
import { removing, replacing, type Rewrite } from './rewrite';
import {
  isGuard,
  isRouteCall,
  mayBeNothing,
  parameterCount,
  readRouteCall,
  type RouteCall,
} from './routes';
import {
  bare,
  child,
  children,
  isCall,
  isPure,
  keyOf,
  rangeOf,
  sourceOf,
  type Path,
  type Tree,
} from './tree';

/** An object literal's properties, or `undefined` if they can't all be seen. */
export function optionsOf(argument: Path | undefined): Map<string, Path> | undefined {
  if (!argument) return new Map();
  if (bare(argument).type !== 'ObjectExpression') return undefined;
  const properties = children(bare(argument), 'properties');
  if (properties.some((each) => each.type !== 'ObjectProperty' || !keyOf(each))) return undefined;
  return new Map(properties.map((each) => [keyOf(each)!, child(each, 'value')]));
}

/** Making it has no effect beyond the route. Express's own middleware and our guards qualify. */
const canDrop = (tree: Tree, path: Path): boolean =>
  isPure(path) ||
  (isCall(path) &&
    (isGuard(tree, path) || sourceOf(tree, path).startsWith('express.')) &&
    children(path, 'arguments').every(isPure));

/** Returns the obstacle if the guard can't be rewritten. */
export function retireGuard(tree: Tree, guard: Path, fixed: Fixed): Rewrite | string | undefined {
  const [names, given] = children(guard, 'arguments');
  const options = optionsOf(given);
  const [match, not] = ['match', 'not'].map(
    (key) => options?.get(key)?.node as t.StringLiteral | t.BooleanLiteral | undefined,
  );
  if (!options || [match, not].some((node) => node && !/^(String|Boolean)Literal$/.test(node.type)))
    return "the guard's options are not written out here";

  const all = namesIn({ tree, path: names! });
  if (all.length > 1 && fixed.on !== (match?.value === 'any')) {
    const listed = names!.type === 'ArrayExpression' ? children(names!, 'elements') : [];
    const element = listed.find((path) => namesIn({ tree, path }).join() === fixed.name);
    return element ? removing(tree, element) : "the guard's list of flags is not written out here";
  }

  const route = guard.parentPath!;
  const mount = options.get('mount');
  const isOpen = fixed.on !== (not?.value === true);
  if (![...options].every(([key, value]) => (isOpen && key === 'mount') || isPure(value)))
    return "one of the guard's options is a call, which may have side effects";
  // A guard with `mount` counts as a handler, and what takes its place may count as another kind.
  if (mount && hasGuardAhead(tree, guard) && calleeName(route) !== 'use') return GUARD_AHEAD;
  if (isOpen && mount) {
    const isApp = (path: Path): boolean => {
      const made = follow({ tree, path }).path;
      return isCall(made) && calleeName(made) === 'express';
    };
    const inherits =
      isRouteCall(route) && calleeName(route) === 'use' && isApp(child(route, 'callee.object'));
    const hint =
      "The guard gave this app its parent's settings, and Express does so only under app.use(). Check that it still gets them.";
    return replacing(tree, guard, mount, isApp(mount) && !inherits ? hint : undefined);
  }
  if (guard.listKey !== 'arguments' || !isRouteCall(route))
    return 'the guard is not passed straight to a route or to use()';

  const call = readRouteCall(tree, route);
  const { hasPath, handlers } = call;
  // If it is a path, no handler would be left.
  if (hasPath === undefined && handlers.length === 2 && handlers[1] === guard) return UNKNOWN_FIRST;
  const others = handlers.filter((each) => each !== guard);
  if (others.length > 0 && others.every((each) => mayBeNothing(tree, each))) return MAY_BE_EMPTY;
  // Deleting the call would take along what else it sets off.
  const path = hasPath ? namesIn({ tree, path: children(route, 'arguments')[0]! })[0] : '';
  const isDisposable = call.isExpress && !(fixed.hasParamCallbacks && /[:*]/.test(path ?? ':'));
  if (isOpen || (mount && !options.has('otherwise'))) {
    if (others.length === 0) return isDisposable ? removingRoute(tree, route) : NOT_DISPOSABLE;
    return removing(tree, guard, isOpen && hasPath ? shadowed(tree, route) : undefined);
  }
  return closing(tree, guard, { ...call, isDisposable }, options);
}

const MAY_BE_EMPTY = 'the other handlers are a list that may be empty';
const NOT_DISPOSABLE =
  "the call may run more than the guard, through param() or a helper of the app's own";
const UNKNOWN_FIRST = "the call's first argument may be a path or a handler";

const GUARD_AHEAD =
  'a handler in its place would change whether the guard before it is protecting later routes';
const MAY_BE_MIDDLEWARE =
  'a closed guard protects later routes here, unless a handler behind it is seen to be a page';

/** As when the app runs, error handlers and other guards don't count. */
function isHandler(tree: Tree, handler: Path): boolean {
  const found = follow({ tree, path: handler });
  return (parameterCount(tree, handler) ?? 0) < 4 && !isGuard(found.tree, found.path);
}

const isSurelyPage = (tree: Tree, handler: Path): boolean =>
  [1, 2].includes(parameterCount(tree, handler) ?? 0);

/** In its own call, or in an earlier one on the same `app.route(path)`. */
function hasGuardAhead(tree: Tree, guard: Path): boolean {
  const ahead: Path[] = [];
  for (let call = guard.parentPath!; isRouteCall(call); call = child(call, 'callee.object')) {
    ahead.push(...children(call, 'arguments').filter(({ node }) => node.end! <= guard.node.start!));
    if (readRouteCall(tree, call).hasPath !== false) break;
  }
  return ahead.map((path) => follow({ tree, path })).some((it) => isGuard(it.tree, it.path));
}

/** In `app.route('/a').all(guard).get(page)`, the guard is for that one URL. */
function hasPagesInLaterCalls(tree: Tree, route: Path, { mayHaveWildcard }: RouteCall): boolean {
  const later: Path[] = [];
  for (let at = route; at.key === 'object' && isRouteCall(at.parentPath!.parentPath!);)
    later.push((at = at.parentPath!.parentPath!));
  if (mayHaveWildcard || later.length === 0) return false;
  const has = (call: Path, isIt: typeof isHandler): boolean =>
    children(call, 'arguments').some((each) => isIt(tree, each));
  return calleeName(route) === 'all'
    ? later.every((call) => has(call, isSurelyPage))
    : calleeName(later[0]!) === calleeName(route) && has(later[0]!, isHandler);
}

function closing(
  tree: Tree,
  guard: Path,
  call: RouteCall & { isDisposable: boolean },
  options: Map<string, Path>,
): Rewrite | string | undefined {
  const route = guard.parentPath!;
  const { isUse, hasPath, handlers } = call;
  const at = handlers.indexOf(guard);
  const [ahead, behind] = [handlers.slice(0, at), handlers.slice(at + 1)];
  if (!behind.every((each) => canDrop(tree, each)) || (options.has('mount') && behind.length > 0))
    return 'a handler behind the guard is made by a call, which may have side effects';

  if (!isUse && behind.length > 0 && behind.every((each) => mayBeNothing(tree, each)))
    return MAY_BE_EMPTY;
  const protectsLaterRoutes = !isUse && !behind.some((each) => isHandler(tree, each));
  const isAll = calleeName(route) === 'all';
  // In such a route, only what is surely a page lets the request move on.
  const isBroad = !isUse && (isAll || call.mayHaveWildcard);
  // An earlier call on the same route may be `all`.
  const mattersAhead = protectsLaterRoutes || isBroad || (!isUse && !hasPath);
  if (mattersAhead && hasGuardAhead(tree, guard)) return GUARD_AHEAD;
  if (protectsLaterRoutes && !call.isExpress) return NOT_DISPOSABLE;
  const otherwise = options.get('otherwise');
  if (otherwise) {
    const answer = fallbackOf(tree, otherwise);
    return answer === undefined
      ? 'its "otherwise" is not a status or a redirect that is written out here'
      : replacingFrom(guard, behind, `(_req, res) => ${answer}`);
  }
  const needsPage =
    isBroad && !protectsLaterRoutes && !behind.some((each) => isSurelyPage(tree, each));
  const isKnown = (each: Path): boolean =>
    !isHandler(tree, each) || parameterCount(tree, each) !== undefined;
  if (needsPage && !(isAll && hasPath && call.isExpress && behind.every(isKnown)))
    return MAY_BE_MIDDLEWARE;
  if (isUse || needsPage || (protectsLaterRoutes && hasPath)) {
    const hint =
      "The closed guard left its router, so next('router') stands in its place. Remove it, with the later routes that it hides.";
    return { ...replacingFrom(guard, behind, "(_req, _res, next) => next('router')"), hint };
  }
  if (protectsLaterRoutes && !hasPagesInLaterCalls(tree, route, call))
    return "what the guard protects depends on the route's other handlers";
  // What stands before the guard still ran, and other methods of one route object were skipped too.
  if (ahead.length > 0 || !hasPath || !call.isDisposable) {
    const hint =
      "next('route') stands in for the closed guard and its page. Remove the route if its other handlers need not run.";
    return { ...replacingFrom(guard, behind, "(_req, _res, next) => next('route')"), hint };
  }
  return removingRoute(tree, route);
}

function fallbackOf(tree: Tree, otherwise: Path): string | undefined {
  if (otherwise.node.type === 'NumericLiteral') return `res.sendStatus(${otherwise.node.value})`;
  const target =
    otherwise.type === 'ObjectExpression' ? optionsOf(otherwise)?.get('redirect') : undefined;
  return target?.type === 'StringLiteral' ? `res.redirect(${sourceOf(tree, target)})` : undefined;
}

function replacingFrom(guard: Path, behind: readonly Path[], code: string): Rewrite {
  const range = { start: rangeOf(guard).start, end: rangeOf(behind.at(-1) ?? guard).end };
  return {
    swaps: new Map([
      [guard.node, [code]],
      ...behind.map(({ node }): [t.Node, string[]] => [node, []]),
    ]),
    attempts: [[{ ...range, text: code }]],
  };
}

/** The statement, or its link in a chain of calls. */
function removingRoute(tree: Tree, route: Path): Rewrite | string | undefined {
  const receiver = child(route, 'callee.object');
  const [first] = children(route, 'arguments');
  if (!isPure(first!) && !isGuard(tree, first!))
    return "the route's path is a call, which may have side effects";
  if (route.parent.type === 'ExpressionStatement' && isPure(receiver))
    return removing(tree, route.parentPath!);
  return {
    swaps: new Map([[route.node, [receiver.node]]]),
    attempts: [[{ start: rangeOf(receiver).end, end: rangeOf(route).end }]],
  };
}

function shadowed(tree: Tree, route: Path): string | undefined {
  const signature = (call: Path): string =>
    [child(call, 'callee'), ...children(call, 'arguments').slice(0, 1)]
      .map((each) => sourceOf(tree, each))
      .join('(');
  const hasTwin = tree.paths.some(
    (path) =>
      isCall(path) && path.node.start! > route.node.end! && signature(path) === signature(route),
  );
  return hasTwin && calleeName(route) !== 'use'
    ? `The later route ${signature(route)}, …) is now shadowed. Remove it, unless this one calls next().`
    : undefined;
}
