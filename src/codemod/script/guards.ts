// Retires `requireFeature`. A closed guard must be replaced by whatever sends the request to the same
// place, so this file follows the rules of express/guard/guard-position.ts.
import type * as t from '@babel/types';
import type { Retirement } from '../types';
import { follow, namesIn, optionsOf } from './follow';
import { calleeName } from './origin';
import { removing, removingName, replacing, type Outcome, type Rewrite } from './rewrite';
import { isGuard, isRouteCall, mayBeNothing, parameterCount, readRoute } from './routes';
import type { Route } from './routes';
import { argsOf, child, hasPureArgs, isCall, isPure, rangeOf, receiverOf, sourceOf } from './tree';
import { treeOf, type Path } from './tree';

const GUARD_AHEAD =
  'a handler in its place would change whether the guard before it is protecting later routes';
const MAY_PROTECT =
  'a closed guard may protect later routes here, unless a handler behind it is seen to be a page';
const SUB_APP_HINT =
  "The guard gave this app its parent's settings, and Express does so only under app.use(). Check that it still gets them.";
const NEXT_ROUTER_HINT =
  "The closed guard left its router, so next('router') stands in its place. Remove it, with the later routes that it hides.";
const NEXT_ROUTE_HINT =
  "next('route') stands in for the closed guard and its page. Remove the route if its other handlers need not run.";

const isApp = (path: Path): boolean => /^express\(\)$/.test(sourceOf(follow(path)));

/** Making it has no effect beyond the route. Express's own middleware and our guards qualify. */
const canDrop = (path: Path): boolean =>
  isPure(path) ||
  (isCall(path) && (isGuard(path) || sourceOf(path).startsWith('express.')) && hasPureArgs(path));

/** As when the app runs, error handlers and other guards don't count. */
const isHandler = (path: Path): boolean =>
  (parameterCount(path) ?? 0) < 4 && !isGuard(follow(path));

/** Another guard stands before it, in its own call or in an earlier one on the same `app.route(path)`. */
function hasGuardAhead(guard: Path): boolean {
  const ahead: Path[] = [];
  for (let call = guard.parentPath!; isRouteCall(call); call = receiverOf(call)!) {
    ahead.push(...argsOf(call).filter(({ node }) => node.end! <= guard.node.start!));
    if (readRoute(call).hasPath !== false) break;
  }
  return ahead.map(follow).some(isGuard);
}

export function retireGuard(guard: Path, flag: Retirement): Outcome {
  const [names, given] = argsOf(guard) as [Path, Path?];
  const options = optionsOf(given);
  const [match, not] = ['match', 'not'].map((key) => options?.get(key)?.node as t.StringLiteral);
  if (!options || [match, not].some((node) => node && !/^(String|Boolean)Literal$/.test(node.type)))
    return "the guard's options are not written out here";
  // The other flags in its list still decide.
  if (namesIn(names).length > 1 && flag.on !== (match?.value === 'any'))
    return removingName(names, flag.name) ?? "the guard's list of flags is not written out here";

  const [call, mount] = [guard.parentPath!, options.get('mount')];
  const isOpen = flag.on !== !!not?.value;
  if (![...options].every(([key, value]) => (isOpen && key === 'mount') || isPure(value)))
    return "one of the guard's options is a call, which may have side effects";
  const route = guard.listKey === 'arguments' && isRouteCall(call) ? readRoute(call) : undefined;
  // A guard with `mount` counts as a handler, and what takes its place may count as another kind.
  if (mount && route?.method !== 'use' && hasGuardAhead(guard)) return GUARD_AHEAD;
  if (isOpen && mount) {
    const inherits = route?.method === 'use' && isApp(receiverOf(call)!);
    return replacing(guard, mount, isApp(mount) && !inherits ? SUB_APP_HINT : undefined);
  }
  if (!route) return 'the guard is not passed straight to a route or to use()';

  const others = route.handlers.filter((each) => each !== guard);
  if (route.hasPath === undefined && others.length === 1 && guard.key === 1)
    return "the call's first argument may be a path or a handler";
  if (others.length > 0 && others.every(mayBeNothing))
    return 'the other handlers are a list that may be empty';
  const isPassedBy = isOpen || (mount && !options.has('otherwise'));
  if (!isPassedBy) return closing(guard, route, options, flag);
  if (others.length === 0)
    return removingRoute(route, flag) ?? 'the call may run more than the guard';
  return removing(guard, isOpen && route.hasPath ? shadowingHint(call) : undefined);
}

function closing(guard: Path, route: Route, options: Map<string, Path>, flag: Retirement): Outcome {
  const { method, hasPath, handlers, isBroad } = route;
  const behind = handlers.slice(handlers.indexOf(guard) + 1);
  if (!behind.every(canDrop) || (options.has('mount') && behind.length > 0))
    return 'a handler behind the guard is made by a call, which may have side effects';

  const isPage = (each: Path): boolean =>
    isBroad ? [1, 2].includes(parameterCount(each) ?? 0) : isHandler(each) && !mayBeNothing(each);
  const hasPage = method !== 'use' && behind.some(isPage);
  // Without a path of its own, it may follow an `all` on the same route.
  const isOrdinary = hasPage && hasPath && !isBroad;
  if (method !== 'use' && !isOrdinary && hasGuardAhead(guard)) return GUARD_AHEAD;

  const otherwise = options.get('otherwise');
  if (otherwise) {
    const answer = responseFor(otherwise);
    if (!answer) return 'its "otherwise" is not a status or a redirect that is written out here';
    return replacingFrom(guard, behind, `(_req, res) => ${answer}`);
  }
  if (hasPage) {
    // What stands before the guard still runs, and so do the other methods of one route object.
    const removed = hasPath && handlers[0] === guard ? removingRoute(route, flag) : undefined;
    return (
      removed ??
      replacingFrom(guard, behind, "(_req, _res, next) => next('route')", NEXT_ROUTE_HINT)
    );
  }
  const isSurelyNoPage = (each: Path): boolean =>
    !isHandler(each) || (method === 'all' && parameterCount(each) !== undefined);
  const leavesRouter =
    method === 'use' || (hasPath && route.isExpress && behind.every(isSurelyNoPage));
  if (!leavesRouter) return MAY_PROTECT;
  return replacingFrom(guard, behind, "(_req, _res, next) => next('router')", NEXT_ROUTER_HINT);
}

function responseFor(otherwise: Path): string | undefined {
  if (otherwise.node.type === 'NumericLiteral') return `res.sendStatus(${otherwise.node.value})`;
  const target = optionsOf(otherwise)?.get('redirect');
  return target?.type === 'StringLiteral' ? `res.redirect(${sourceOf(target)})` : undefined;
}

/** Puts one handler in the place of the guard and of all that is behind it. */
function replacingFrom(guard: Path, behind: readonly Path[], text: string, hint?: string): Rewrite {
  return {
    swaps: [guard, ...behind].map(({ node }) => [node, node === guard.node ? [text] : []]),
    attempts: [[{ start: rangeOf(guard).start, end: rangeOf(behind.at(-1) ?? guard).end, text }]],
    hint,
  };
}

/** Removes the statement, or its link in a chain of calls, unless it may set off something else. */
function removingRoute({ call, hasPath, isExpress }: Route, flag: Retirement): Rewrite | undefined {
  const [receiver, first] = [receiverOf(call)!, argsOf(call)[0]!];
  const mayHaveParam = hasPath && namesIn(first).some((path) => /[:*]/.test(path ?? ':'));
  if (!isExpress || (mayHaveParam && flag.hasParamCallbacks)) return undefined;
  if (!isPure(first) && !isGuard(first)) return undefined;
  if (call.parent.type === 'ExpressionStatement' && isPure(receiver))
    return removing(call.parentPath!);
  const attempts = [[{ start: rangeOf(receiver).end, end: rangeOf(call).end }]];
  return { swaps: [[call.node, [receiver.node]]], attempts };
}

/** Without its guard, a route hides a later one for the same path. */
function shadowingHint(call: Path): string | undefined {
  const headOf = (each: Path): string =>
    [child(each, 'callee'), ...argsOf(each).slice(0, 1)].map(sourceOf).join('(');
  const later = treeOf(call).paths.filter((it) => isCall(it) && it.node.start! > call.node.end!);
  if (calleeName(call) === 'use' || !later.map(headOf).includes(headOf(call))) return undefined;
  return `The later route ${headOf(call)}, …) is now shadowed. Remove it, unless this one calls next().`;
}
