// Puts what a function does in the place of the call that runs it.
import type * as t from '@babel/types';
import { movedTo, replacing, type Rewrite } from './rewrite';
import { keepingStatement } from './statements';
import { child, rangeOf, treeOf, type Path } from './tree';

type Fn = Path<t.Function>;

/** Its body would mean the same in the function around it. */
const canMove = ({ node, scope }: Fn): boolean =>
  node.params.length === 0 && Object.values(scope.bindings).every(({ kind }) => kind !== 'var');

/** `() => call(async () => { … })` becomes `async () => { … }`, with the brace on the arrow's line. */
function asBodyOf(outer: Fn, call: Path, fn: Fn): Rewrite {
  const body = child(fn, 'body');
  const { swaps, attempts } = replacing(call, body);
  const afterArrow = treeOf(call).text.slice(0, rangeOf(call).start).trimEnd().length;
  const besideArrow = { ...rangeOf(call), start: afterArrow, text: ` ${movedTo(outer, [body])}` };
  if (body.type === 'BlockStatement') attempts.unshift([besideArrow]);
  if (!fn.node.async || outer.node.async) return { swaps, attempts };
  const { start } = rangeOf(outer);
  return {
    swaps: [...swaps, [outer.node, [{ ...outer.node, async: true }]]],
    attempts: attempts.map((edits) => [...edits, { start, end: start, text: 'async ' }]),
  };
}

/** `call` returns what its argument `fn` returns. */
export function unwrappingCall(call: Path, fn: Path): Rewrite | undefined {
  if (fn.isIdentifier()) return replacing(call, `${fn.node.name}()`);
  if (!fn.isArrowFunctionExpression() || !canMove(fn)) return undefined;
  const body = child(fn, 'body');
  const whole = call.parent.type === 'AwaitExpression' ? call.parentPath! : call;
  const holder = whole.parentPath!;
  if (holder.isArrowFunctionExpression()) return asBodyOf(holder, whole, fn);
  if (fn.node.async && whole === call) return undefined;
  if (!body.isBlockStatement()) return replacing(body.isAwaitExpression() ? whole : call, body);
  const returns = treeOf(fn).paths.some(
    (path) => path.isReturnStatement() && path.getFunctionParent() === fn,
  );
  return holder.isExpressionStatement() && !returns ? keepingStatement(holder, body) : undefined;
}
