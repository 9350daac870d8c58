import type * as t from '@babel/types';
import type { Fixed } from '../types';
import { follow, namesIn } from './constants';
import { calleeName } from './find';
import { removing, replacing, type Rewrite } from './rewrite';
import {
  bare,
  child,
  children,
  isCall,
  isMember,
  isPure,
  keyOf,
  rangeOf,
  sourceOf,
  type Path,
  type Tree,
} from './tree';

const ROUTE_METHODS = /^(get|post|put|patch|delete|head|options|all|use)$/;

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
    (calleeName(path) === 'requireFeature' || sourceOf(tree, path).startsWith('express.')) &&
    children(path, 'arguments').every(isPure));

export function retireGuard(tree: Tree, guard: Path, fixed: Fixed): Rewrite | undefined {
  const [names, given] = children(guard, 'arguments');
  const options = optionsOf(given);
  const [match, not] = ['match', 'not'].map(
    (key) => options?.get(key)?.node as t.StringLiteral | t.BooleanLiteral | undefined,
  );
  if (!options || [match, not].some((node) => node && !/^(String|Boolean)Literal$/.test(node.type)))
    return undefined;

  const all = namesIn({ tree, path: names! });
  if (all.length > 1 && fixed.on !== (match?.value === 'any')) {
    const listed = names!.type === 'ArrayExpression' ? children(names!, 'elements') : [];
    const element = listed.find((path) => namesIn({ tree, path }).join() === fixed.name);
    return element && removing(tree, element);
  }

  const route = guard.parentPath!;
  const mount = options.get('mount');
  const isOpen = fixed.on !== (not?.value === true);
  if (![...options].every(([key, value]) => (isOpen && key === 'mount') || isPure(value)))
    return undefined;
  if (isOpen && mount) return replacing(tree, guard, mount);
  if (
    guard.listKey !== 'arguments' ||
    !isMember(child(route, 'callee')) ||
    !ROUTE_METHODS.test(calleeName(route) ?? '')
  )
    return undefined;

  const args = children(route, 'arguments');
  const isUse = calleeName(route) === 'use';
  const isOnRouteObject = /\.route\(/.test(sourceOf(tree, child(route, 'callee')));
  const hasPath =
    !isOnRouteObject &&
    args[0] !== guard &&
    (!isUse || namesIn({ tree, path: args[0]! })[0] !== undefined);
  const handlers = args.slice(hasPath ? 1 : 0);
  // In use(x, guard), x may be a path, and then nothing would be left to use.
  const isOnlyAfterUnknown =
    isUse &&
    !hasPath &&
    args.length === 2 &&
    args[1] === guard &&
    !follow({ tree, path: args[0]! }).path.isFunction();
  if (isOnlyAfterUnknown) return undefined;
  if (isOpen || (mount && !options.has('otherwise'))) {
    return handlers.length > 1
      ? removing(tree, guard, isOpen && hasPath ? shadowed(tree, route) : undefined)
      : removingRoute(tree, route);
  }

  const behind = handlers.slice(handlers.indexOf(guard) + 1);
  if (!behind.every((each) => canDrop(tree, each)) || (mount && behind.length > 0))
    return undefined;
  const otherwise = options.get('otherwise');
  if (otherwise) {
    const answer = fallbackOf(tree, otherwise);
    return answer === undefined
      ? undefined
      : replacingFrom(guard, behind, `(_req, res) => ${answer}`);
  }
  if (isUse || (behind.length === 0 && !isOnRouteObject)) {
    const hint =
      "A guard under use() left its router, so next('router') stands in its place. It can go if nothing later matches that path.";
    return { ...replacingFrom(guard, behind, "(_req, _res, next) => next('router')"), hint };
  }
  // What stands before the guard still ran, and other methods of one route object were skipped too.
  if (handlers[0] !== guard || isOnRouteObject)
    return replacingFrom(guard, behind, "(_req, _res, next) => next('route')");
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
function removingRoute(tree: Tree, route: Path): Rewrite | undefined {
  const receiver = child(route, 'callee.object');
  const [first] = children(route, 'arguments');
  if (!isPure(first!) && calleeName(first!) !== 'requireFeature') return undefined;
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
    ? `The later route ${signature(route)}, …) is now shadowed, and may be dead.`
    : undefined;
}
